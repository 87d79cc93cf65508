package export

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

const dotStyle = `  labelloc=t; fontname="Helvetica"; rankdir=LR;
  node [shape=box, style="rounded,filled", color="#616a7d", fontname="Helvetica", fontsize=11];
  edge [color="#616a7d", fontname="Helvetica", fontsize=9];
`

// callGraph draws functions redder, and calls thicker, the more of the whole they take.
type callGraph struct {
	text   strings.Builder
	timed  bool
	totals stats.Totals
}

func writeDot(w io.Writer, stream *selection.Stream) ([]string, error) {
	sums := stats.NewFunctions(stream.Trace, true)
	if err := stats.Read(stream, sums.Add); err != nil {
		return nil, err
	}
	g := &callGraph{timed: stats.HasTimes(stream.Trace), totals: sums.Totals()}
	fmt.Fprintf(&g.text, "digraph calls {\n  label=%s;\n%s", dotLabel(stats.Command(stream.Trace)), dotStyle)
	names := stats.Names(stream.Functions)
	for _, f := range sums.Seen() {
		g.addNode(f, names[f.ID])
	}
	for _, edge := range slices.SortedFunc(maps.Keys(sums.Edges), func(a, b stats.Edge) int {
		return cmp.Or(cmp.Compare(a.Caller, b.Caller), cmp.Compare(a.Callee, b.Callee))
	}) {
		if edge.Caller != stats.NoCaller {
			g.addEdge(edge, sums.Edges[edge])
		}
	}
	_, err := io.WriteString(w, g.text.String()+"}\n")
	return nil, err
}

// emphasis runs from 0 to 1, and makes small shares visible.
func (g *callGraph) emphasis(calls uint64, spent time.Duration) float64 {
	if g.timed {
		return math.Sqrt(float64(spent) / float64(max(1, g.totals.Self)))
	}
	return math.Sqrt(float64(calls) / float64(max(1, g.totals.Calls)))
}

func (g *callGraph) addNode(f stats.Function, name string) {
	lines := []string{stats.Clip(name, 1000), human.Plural(f.Calls, "call")}
	if g.timed {
		lines = append(lines, "total "+f.Format(f.Total)+", self "+f.Format(f.Self))
	}
	fmt.Fprintf(&g.text, "  f%d [label=%s, fillcolor=\"0.04 %.2f 1\"];\n", f.ID, dotLabel(lines...), 0.6*g.emphasis(f.Calls, f.Self))
}

func (g *callGraph) addEdge(edge stats.Edge, share *stats.Share) {
	lines := []string{human.Plural(share.Calls, "call")}
	if g.timed && share.Total > 0 {
		lines = append(lines, human.Time(share.Total))
	}
	fmt.Fprintf(&g.text, "  f%d -> f%d [label=%s, penwidth=%.1f];\n", edge.Caller, edge.Callee, dotLabel(lines...), 1+3*g.emphasis(share.Calls, share.Total))
}

// dotLabel quotes lines. Graphviz would act on backslashes, and on entities such as "&lt;".
func dotLabel(lines ...string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;", "\n", `\n`).Replace(strings.Join(lines, "\n")) + `"`
}
