// Package diff finds where the call trees of two runs part.
//
// Both traces are read into one store that keeps each distinct subtree once (store.go). Their threads
// are paired by what they did (pair.go). Each pair is walked from the root (walk.go), aligning lists of
// sibling calls (align.go) and going into calls that differ inside. A second reading then fetches call
// numbers and values for the few calls that are printed (details.go).
package diff

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"syscall"

	"cwrap/internal/base/outfile"
	"cwrap/internal/base/terminal"
	"cwrap/internal/trace/selection"
)

// Options say what is compared, and how much is shown.
type Options struct {
	Filters selection.Options
	Report  bool // compare counts and times by function, not trees
	Values  bool // arguments, results and messages must be equal too
	Context uint // equal calls to show around a difference
	Max     uint // differences to show; 0 is all
	Colour  bool
}

// Compare writes how the traces at two paths differ, and reports whether they do. Warnings go to notices.
func Compare(w, notices io.Writer, paths [2]string, options Options) (differ bool, err error) {
	if options.Report && options.Values {
		return false, errors.New("--report compares counts and times, so it does not go with --values")
	}
	pinLambdas(&options.Filters.Rules, paths)
	a, err := options.Filters.Open(paths[sideA], notices)
	if err != nil {
		return false, err
	}
	b, err := options.Filters.Open(paths[sideB], notices)
	if err != nil {
		return false, a.Finish(err)
	}
	a.AllowAnyOrder()
	b.AllowAnyOrder()
	c := &comparison{Options: options, streams: [2]*selection.Stream{a, b}, keys: matchFunctions(a.Functions, b.Functions)}
	compare := c.compareTrees
	if options.Report {
		compare = c.compareReports
	}
	err = outfile.Buffered(w, compare)
	closing := errors.Join(a.Close(), b.Close())
	if err == nil || errors.Is(err, errNothingToCompare) {
		warnOnce(notices, append(a.Warnings(), b.Warnings()...))
	}
	if err == nil || errors.Is(err, syscall.EPIPE) {
		err = closing
	}
	return c.differ, err
}

// warnOnce leaves out repeats: both traces have the same warnings about filters.
func warnOnce(notices io.Writer, warnings []string) {
	for i, warning := range warnings {
		if slices.Index(warnings, warning) == i {
			terminal.Notify(notices, warning)
		}
	}
}

// Two empty trees are equal, but a script that trusts the exit status must not hear that from a mistyped filter.
var errNothingToCompare = errors.New("there are no calls to compare in either trace")

type comparison struct {
	Options
	streams [2]*selection.Stream
	keys    functionKeys
	differ  bool

	hasArguments bool // both do; known only with Values
}

func (c *comparison) compareTrees(w io.Writer) (err error) {
	for _, stream := range c.streams {
		if stream.CountsOnly {
			return fmt.Errorf("%s was recorded with --count, so it has no call tree; compare the counts with --report", stream.Path)
		}
	}
	if err := c.checkValues(); err != nil {
		return err
	}
	var runs [2]*run
	trees := newStore()
	what := compared{values: c.Values, exceptions: c.streams[sideA].HasThrows && c.streams[sideB].HasThrows}
	for s, stream := range c.streams {
		if runs[s], err = load(stream, trees, c.keys.of[s], what); err != nil {
			return err
		}
	}
	if len(runs[sideA].stacks)+len(runs[sideB].stacks) == 0 {
		return errNothingToCompare
	}
	walk := &walker{store: trees, context: int(min(c.Context, 1<<20)), limit: int(min(c.Max, 1<<30))}
	for _, pair := range pairStacks([2][]*stackTree{runs[sideA].stacks, runs[sideB].stacks}) {
		walk.compare(pair)
	}
	c.differ = len(walk.found) > 0
	p := &printer{comparison: c, store: trees}
	if p.details, err = c.fetchDetails(runs, walk.found); err != nil {
		return err
	}
	p.printAll(runs, walk)
	_, err = io.WriteString(w, p.String())
	return err
}

func (c *comparison) fetchDetails(runs [2]*run, differences []*difference) (details [2]map[place]*detail, err error) {
	outcomes := make(chan error)
	for s, r := range runs {
		wanted := wantedDetails(differences, side(s))
		details[s] = wanted
		go func() {
			stream, err := c.Filters.Open(c.streams[s].Path, io.Discard)
			if err == nil {
				err = stream.Finish(fillDetails(stream, wanted, r.hasMessages))
			}
			outcomes <- err
		}()
	}
	return details, errors.Join(<-outcomes, <-outcomes)
}
