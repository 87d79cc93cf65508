// Package listing is the `cwrap list` command.
package listing

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"cwrap/internal/human"
	"cwrap/internal/image"
	"cwrap/internal/trace"
)

// Options choose what Write prints.
type Options struct{ Mangled, JSON, Verify bool }

type row struct {
	Name   string `json:"name"`
	Symbol string `json:"symbol"`
	File   string `json:"file"`
	Sites  int    `json:"sites"`
	Local  bool   `json:"local"`
}

// Write lists the functions of the binary at path. Remarks go to notes.
func Write(w, notes io.Writer, path string, options Options) error {
	open := image.Open
	if options.Verify {
		open = image.OpenVerified
	}
	img, err := open(path)
	if errors.Is(err, image.ErrNotInstrumented) {
		return fmt.Errorf(`%w; build it with CC="cwrap gcc" or CXX="cwrap g++"`, err)
	}
	if err != nil {
		return err
	}
	if img.Note == nil {
		_, _ = fmt.Fprintf(notes, "cwrap: %s has sites but no runtime, so it cannot be traced; link it with cwrap\n", path)
	}
	if options.Verify {
		_, _ = fmt.Fprintf(notes, "cwrap: verified %s of %s\n", human.Plural(countSites(img), "site"), human.Plural(len(img.Functions), "function"))
	}
	rows := sortedRows(img, options.Mangled)
	if options.JSON {
		encoder := json.NewEncoder(w)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		return encoder.Encode(map[string][]row{"functions": rows})
	}
	return writeTable(w, rows)
}

func countSites(img *image.Image) (sites int) {
	for _, host := range img.Hosts {
		sites += len(host.Sites)
	}
	return sites
}

func sortedRows(img *image.Image, mangled bool) []row {
	rows := make([]row, len(img.Functions))
	for i, f := range img.Functions {
		if rows[i] = (row{f.Name, f.Symbol, f.File, f.Sites, f.Local}); mangled {
			rows[i].Name = f.Symbol
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.File, b.File), cmp.Compare(a.Symbol, b.Symbol))
	})
	return rows
}

// writeTable lets a very long name or path push its own line out, and not the whole column.
func writeTable(w io.Writer, rows []row) error {
	const widest = 60
	nameWidth, fileWidth := len("FUNCTION"), len("FILE")
	for i, r := range rows {
		rows[i].Name, rows[i].File = trace.Printable(r.Name), trace.Printable(r.File)
		nameWidth = max(nameWidth, min(widest, utf8.RuneCountInString(rows[i].Name)))
		fileWidth = max(fileWidth, min(widest, utf8.RuneCountInString(rows[i].File)))
	}
	const format = "%-*s  %-*s  %5v\n"
	_, err := fmt.Fprintf(w, format, nameWidth, "FUNCTION", fileWidth, "FILE", "SITES")
	for _, r := range rows {
		if err == nil {
			_, err = fmt.Fprintf(w, format, nameWidth, r.Name, fileWidth, r.File, r.Sites)
		}
	}
	return err
}
