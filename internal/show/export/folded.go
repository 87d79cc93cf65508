package export

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// writeFolded writes a line for each call path: its frames joined by semicolons, a space, and its weight.
func writeFolded(w io.Writer, stream *selection.Stream) ([]string, error) {
	paths := stats.NewPaths(stream.Trace)
	if err := stats.Read(stream, paths.Add); err != nil {
		return nil, err
	}
	names := stats.Names(stream.Functions)
	for id, name := range names {
		names[id] = strings.ReplaceAll(name, ";", ",")
	}
	var frames []string
	for index := range paths.All {
		if paths.Weight(index) == 0 {
			continue
		}
		frames = frames[:0]
		for i := uint32(index); i != 0; i = paths.All[i].Parent {
			frames = append(frames, pathName(paths.All[i], names))
		}
		slices.Reverse(frames)
		if _, err := fmt.Fprintln(w, strings.Join(frames, ";"), paths.Weight(index)); err != nil {
			return nil, err
		}
	}
	if !stats.HasTimes(stream.Trace) {
		return append(paths.Notes(), stream.Path+" has no times, so the weights are numbers of calls"), nil
	}
	return paths.Notes(), nil
}

func pathName(path stats.Path, names []string) string {
	if marker := path.Marker(); marker != "" {
		return marker
	}
	return names[path.Function]
}
