// Package instrument rewrites gcc's x86-64 assembly so that each function entry and exit is a site that the
// cwrap runtime can switch on. docs/rewriting.md describes the method and docs/binary-format.md the result.
package instrument

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unsafe"
)

// MaxInput is the size in bytes of the largest input that Rewrite accepts.
const MaxInput = math.MaxInt32

// Function is a function of the source program.
type Function struct {
	Symbol string // as the linker sees it, without a clone suffix
	Name   string // the short name
	File   string // the source file that defines it
}

// Options steer Rewrite. The zero value traces every function that has hooks.
type Options struct {
	// Exclude reports whether to leave a function untraced. Its hooks are removed.
	Exclude func(Function) bool
	// SourceFile names the file that defines a symbol. If it is nil or returns "", the assembly's own
	// line information is used, and failing that the name of the translation unit.
	SourceFile func(symbol string) string
	// SkipInlined is for input compiled without -finstrument-functions. Sites then go at the entries,
	// returns and tail calls of the functions in it.
	SkipInlined bool
	// KeepHookCalls leaves calls of __cyg_profile_func_enter and __cyg_profile_func_exit in place beside
	// their sites, for a program that has hooks of its own.
	KeepHookCalls bool
	// Defaults holds the settings compiled into the program, by the part of their name after CWRAP_LOG_.
	Defaults map[string]string
	// Explain, if set, is told what became of each hook and why, in the order of the input.
	Explain func(Decision)
}

// Decision explains one hook, site or function.
type Decision struct {
	Line int    // in the input, from 1
	Host string // the symbol of the function in gcc's output
	Text string
}

// Stats counts the hooks of one file by how each was bound to its function.
type Stats struct {
	Named    int // a marker that names its function
	Dataflow int // proved by register dataflow
	RunTime  int // left to a lookup stub
	Excluded int // removed, since its function is not traced

	Boundary  int // sites at entries, returns and tail calls, which come from no hook
	Control   int // control sites
	Functions int // functions that have a site
}

// ErrDefinesHooks reports input that defines a __cyg_profile_func_ hook, which gcc may have inlined where it
// cannot be taken out again. Rewrite accepts such input only with KeepHookCalls or SkipInlined.
var ErrDefinesHooks = errors.New("the file defines its own __cyg_profile_func_ hooks")

// Rewrite writes src to w with sites and records added. It writes nothing unless it has understood all of src,
// and copies input that it has rewritten before unchanged. Malformed input gives an *asmparse.Error.
// src is only read, and nothing refers to it afterwards.
func Rewrite(w io.Writer, src []byte, opts Options) (Stats, error) {
	if len(src) > MaxInput {
		return Stats{}, errors.New("the assembly is larger than 2 GiB")
	}
	for name := range opts.Defaults {
		if name == "" || strings.Trim(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789") != "" {
			return Stats{}, fmt.Errorf("%q is not the name of a setting", name)
		}
	}
	// A copy would double the memory needed. Strings that leave this package are cloned.
	file, err := survey(unsafe.String(unsafe.SliceData(src), len(src)))
	if err != nil {
		return Stats{}, err
	}
	if file.rewritten {
		_, err := w.Write(src)
		return Stats{}, err
	}
	if file.definesHooks() && !opts.KeepHookCalls && !opts.SkipInlined {
		return Stats{}, ErrDefinesHooks
	}
	file.findDeadCopies()
	p := &plan{Options: opts, file: file, effects: effectCache{}}
	for _, unit := range file.units {
		if err := p.rewriteUnit(unit); err != nil {
			return Stats{}, err
		}
	}
	p.chooseCandidates()
	return p.stats, p.write(w)
}

// plan collects all that will change in a file, so that writing cannot fail halfway.
type plan struct {
	Options
	file    *file
	effects effectCache
	stats   Stats

	spareNodes []node // one function's memory serves the next

	edits    editList
	sites    int32 // how many have a number
	hosts    []*host
	lookups  []*lookup
	records  []*record
	unknown  *record // of calls that no lookup stub can place
	silent   *record // of macros in functions that are not traced
	controls [controlKinds]bool
	notifies bool // whether some code calls cwrap_log_verbosity_changed
}

// rewriteUnit runs the passes over one function of gcc's output.
func (p *plan) rewriteUnit(u *unit) error {
	if u.dead {
		p.hollow(u)
		return nil
	}
	if !u.notable && !p.SkipInlined {
		return nil
	}
	f := &function{plan: p, unit: u, nodes: slices.Grow(p.spareNodes[:0], u.steps+1)}
	defer func() { p.spareNodes = f.nodes }()
	for _, pass := range []func(){
		f.readBody,        // lines -> nodes
		f.link,            // nodes -> control-flow graph
		f.traceValues,     // which symbols reach each hook, call and store
		f.bindHooks,       // hooks -> records or lookup stubs
		f.bindBoundaries,  // or, with SkipInlined, entries and returns -> the function's own record
		f.bindMacros,      // macro markers -> records
		f.hoistEntry,      // the function's own entry site -> its first instruction
		f.sinkExits,       // its own exit sites -> its returns
		f.dropHookLoads,   // loads that only fed a bound hook
		f.closeTransfers,  // the exit that gcc leaves out where a coroutine jumps to the next
		f.addControlSites, // setjmp, landing pads and the like
		f.fixDebugLines,   // inlined hooks -> nothing that a debugger shows
		f.commit,          // nodes -> edits and a site table
	} {
		if pass(); f.err != nil {
			return f.err
		}
	}
	return nil
}
