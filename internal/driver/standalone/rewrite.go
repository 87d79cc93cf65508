// Package standalone is the `cwrap rewrite` command: the rewriter alone, from file to file.
package standalone

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"cwrap/asmparse"
	"cwrap/instrument"
	"cwrap/internal/base/filter"
	"cwrap/internal/base/human"
	"cwrap/internal/base/mapped"
	"cwrap/internal/base/outfile"
)

// Stream names standard input or output in place of a path.
const Stream = "-"

// Job is one run of the command.
type Job struct {
	Input, Output                  string
	ExcludeFunctions, ExcludeFiles []string
	SkipInlined, KeepHooks         bool
	Stats, Explain                 bool
}

// Run rewrites the input. Statistics and explanations go to notes.
func (j Job) Run(stdin io.Reader, stdout, notes io.Writer) error {
	src, release, err := j.read(stdin)
	if err != nil {
		return err
	}
	defer release()
	SaveMemory(len(src))
	return outfile.Buffered(notes, func(notes io.Writer) error {
		fill := func(w io.Writer) error {
			return mapped.Guard(func() error { return j.rewrite(w, src, notes) })
		}
		if j.Output == Stream {
			return fill(stdout)
		}
		return outfile.Write(j.Output, 0o666, fill)
	})
}

// SaveMemory prepares this process to rewrite an input of the given size. For a large one it trades a little time
// for a heap that stays close to what is in use.
func SaveMemory(inputSize int) {
	const large, growthPercent = 32 << 20, 25
	if inputSize > large {
		debug.SetGCPercent(growthPercent)
	}
}

func (j Job) name() string {
	if j.Input == Stream {
		return "<stdin>"
	}
	return j.Input
}

// read maps the input where it can. That keeps it out of the heap.
func (j Job) read(stdin io.Reader) (src []byte, release func(), err error) {
	if j.Input != Stream {
		file, err := os.Open(j.Input)
		if err != nil {
			return nil, nil, err
		}
		defer func() { _ = file.Close() }()
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			if src, err := mapped.Read(file, info.Size()); err == nil {
				return src, func() { mapped.Release(src) }, nil
			}
		}
		stdin = file
	}
	src, err = io.ReadAll(io.LimitReader(stdin, instrument.MaxInput+1))
	return src, func() {}, err
}

func (j Job) rewrite(w io.Writer, src []byte, notes io.Writer) error {
	exclusions := filter.NewExclusions(j.ExcludeFunctions, j.ExcludeFiles)
	options := instrument.Options{
		Exclude:       func(f instrument.Function) bool { return exclusions.Match(f.Name, f.Symbol, f.File) },
		SkipInlined:   j.SkipInlined,
		KeepHookCalls: j.KeepHooks,
	}
	if j.Explain {
		options.Explain = func(d instrument.Decision) {
			_, _ = fmt.Fprintf(notes, "%s:%d: in %s: %s\n", j.name(), d.Line, human.Printable(d.Host), human.Printable(d.Text))
		}
	}
	stats, err := instrument.Rewrite(w, src, options)
	if errors.Is(err, instrument.ErrDefinesHooks) {
		options.KeepHookCalls = true
		stats, err = instrument.Rewrite(w, src, options)
	}
	if mistake, ok := errors.AsType[*asmparse.Error](err); ok {
		return fmt.Errorf("%s:%s", j.name(), human.Printable(mistake.Error()))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", j.name(), err)
	}
	if j.Stats {
		return writeStats(notes, stats)
	}
	return nil
}

func writeStats(w io.Writer, s instrument.Stats) error {
	rows := [][]string{
		{human.Count(s.Named), "hooks named by their marker"},
		{human.Count(s.Dataflow), "hooks bound by dataflow"},
		{human.Count(s.RunTime), "hooks looked up at run time"},
		{human.Count(s.Excluded), "hooks removed"},
		{human.Count(s.Boundary), "sites at entries, returns and tail calls"},
		{human.Count(s.Control), "control sites"},
		{human.Count(s.Functions), "functions traced"},
	}
	if static, all := s.Named+s.Dataflow, s.Named+s.Dataflow+s.RunTime; all > 0 {
		// Rounded down, so that 100% means all.
		rows = append(rows, []string{fmt.Sprintf("%.2f%%", float64(10000*static/all)/100), "of hooks bound statically"})
	}
	return human.Table(w, rows)
}
