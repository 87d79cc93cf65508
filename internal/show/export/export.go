// Package export converts a trace for other tools.
package export

import (
	"fmt"
	"io"
	"strings"

	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// Format is a kind of file that a trace can become.
type Format struct {
	Name   string
	Binary bool
	write  func(io.Writer, *selection.Stream) (notes []string, err error)
}

func formats() []Format {
	return []Format{
		{"perfetto", true, writePerfetto},
		{"chrome", false, writeChrome},
		{"pprof", true, writePprof},
		{"folded", false, writeFolded},
		{"dot", false, writeDot},
		{"jsonl", false, writeJSONL},
	}
}

// Names lists the formats.
func Names() (names []string) {
	for _, format := range formats() {
		names = append(names, format.Name)
	}
	return names
}

// Find returns the format of a name.
func Find(name string) (Format, error) {
	for _, format := range formats() {
		if format.Name == name {
			return format, nil
		}
	}
	if name == "" {
		return Format{}, fmt.Errorf("choose a --format: %s", strings.Join(Names(), ", "))
	}
	return Format{}, fmt.Errorf("there is no format %q; choose one of %s", name, strings.Join(Names(), ", "))
}

// Write converts the stream. The notes say where the result differs from what its reader would assume.
func (f Format) Write(w io.Writer, stream *selection.Stream) (notes []string, err error) {
	notes, err = f.write(w, stream)
	return append(stats.Caveats(stream.Trace), notes...), err
}
