// Package functionlist prints the traceable functions of a binary, for `cwrap list`.
package functionlist

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"cwrap/internal/base/human"
	"cwrap/internal/base/terminal"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/loader"
	"cwrap/internal/trace"
	"cwrap/internal/trace/gaps"
	"cwrap/mangle"
)

// Options choose what Write prints.
type Options struct{ Mangled, JSON, Verify bool }

type row struct {
	Name   string `json:"name"`
	Short  string `json:"short_name"`
	Symbol string `json:"symbol"`
	File   string `json:"file"`
	Sites  int    `json:"sites"`
	Local  bool   `json:"local"`
}

type gapRow struct {
	Binary string `json:"binary"`
	Reason string `json:"reason"`
	File   string `json:"file"`
	Name   string `json:"name"`
	Symbol string `json:"symbol"`
}

// Write lists the functions of the binary at path. Remarks go to notes.
func Write(w, notes io.Writer, path string, options Options) error {
	open := image.Open
	if options.Verify {
		open = image.OpenVerified
	}
	img, err := open(path)
	if err != nil && !errors.Is(err, image.ErrNotInstrumented) {
		return err
	}
	found := gaps.OfProgram(path)
	for _, line := range gaps.Summary(found) {
		terminal.Notify(notes, line)
	}
	if err != nil {
		return whyNothing(path, found)
	}
	if options.Verify {
		_, _ = fmt.Fprintf(notes, "cwrap: verified %s of %s\n", human.Plural(countSites(img), "site"), human.Plural(len(img.Functions), "function"))
	}
	rows := sortedRows(img, options.Mangled)
	if options.JSON {
		encoder := json.NewEncoder(w)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		return encoder.Encode(map[string]any{"functions": rows, "gaps": gapRows(found)})
	}
	return writeTable(w, rows)
}

// whyNothing explains a binary that has neither sites nor a runtime.
func whyNothing(path string, found []trace.BuildGap) error {
	if slices.ContainsFunc(found, func(gap trace.BuildGap) bool { return gap.Binary == gaps.RealPath(path) }) {
		return fmt.Errorf("%s: no function can be traced", path)
	}
	if file, err := loader.Open(path); err == nil {
		defer func() { _ = file.Close() }()
		if reason := gaps.Unsupported(file); reason != "" {
			return errors.New(path + " " + reason)
		}
	}
	return fmt.Errorf("%s: %w; %s", path, image.ErrNotInstrumented, gaps.HowToRebuild(path))
}

func gapRows(found []trace.BuildGap) []gapRow {
	rows := make([]gapRow, len(found))
	for i, gap := range found {
		rows[i] = gapRow{gap.Binary, string(gap.Reason), gap.File, mangle.Short(gap.Function), gap.Function}
	}
	return rows
}

func countSites(img *image.Image) (sites int) {
	for _, host := range img.Hosts {
		sites += len(host.Sites)
	}
	return sites
}

func sortedRows(img *image.Image, mangled bool) []row {
	names, indexes := image.Names(img.Functions)
	rows := make([]row, len(names.Functions()))
	for i, f := range names.Functions() {
		rows[i] = row{Name: f.Symbol, Short: f.Short, Symbol: f.Symbol, File: f.File}
		if !mangled {
			rows[i].Name = names.Name(i).Text
		}
	}
	for i, f := range img.Functions {
		rows[indexes[i]].Sites += f.Sites
		rows[indexes[i]].Local = f.Local
	}
	slices.SortStableFunc(rows, func(a, b row) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.File, b.File), cmp.Compare(a.Symbol, b.Symbol))
	})
	return rows
}

// withoutFile returns the name for a table that has a column for the file.
func withoutFile(r row) string {
	for _, file := range []string{path.Base(r.File), r.File, "./" + r.File} {
		if name, found := strings.CutSuffix(r.Name, " ("+file+")"); found {
			return name
		}
	}
	return r.Name
}

// writeTable lets a very long name or path push its own line out, and not the whole column.
func writeTable(w io.Writer, rows []row) error {
	const widest = 60
	nameWidth, fileWidth := len("FUNCTION"), len("FILE")
	for i, r := range rows {
		rows[i].Name, rows[i].File = human.Printable(withoutFile(r)), human.Printable(r.File)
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
