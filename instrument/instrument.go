// Package instrument rewrites gcc's x86-64 or aarch64 assembly so that each function entry and exit is a site that the
// cwrap runtime can switch on. docs/internals/rewriting.md describes the method and
// docs/internals/binary-format.md the result.
package instrument

import (
	"debug/elf"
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
	// Machine is the processor that the input is for: elf.EM_X86_64 or elf.EM_AARCH64. If it is zero, the input tells:
	// gcc starts assembly for aarch64 with an .arch directive.
	Machine elf.Machine
	// Exclude reports whether to leave a function untraced. Its hooks are removed.
	Exclude func(Function) bool
	// SourceFile names the file that defines a symbol. If it is nil or returns "", the assembly's own
	// line information is used, and failing that the name of the translation unit.
	SourceFile func(symbol string) string
	// SourceLine tells the line that defines a lambda. If it is nil or returns 0, the assembly's own is used, if any.
	SourceLine func(symbol string) int
	// Checksum returns that of a header's text, or 0. The copies of a static function that have the same are one function.
	Checksum func(file string) uint32
	// SkipInlined is for input compiled without -finstrument-functions. Sites then go at the entries,
	// returns and tail calls of the functions in it.
	SkipInlined bool
	// Unhooked reports a function that was compiled without hooks, in input that has them otherwise. It gets
	// the sites that SkipInlined would give it.
	Unhooked func(Function) bool
	// Inlined reports a function that gcc has inlined with its hooks. gcc may have dropped such a function, and
	// where the dataflow loses track of a marker, only this tells its address from any other. It may be nil.
	Inlined func(symbol string) bool
	// Origin is for assembly that gcc makes at link time, of many source files. It then answers in place of
	// Exclude, SourceFile and Unhooked. unit is what the function's hooks name as theirs, or "" if it has none.
	// label is its name in this input.
	Origin func(unit, label string, function Function) Origin
	// Skip, if set, is told of each function in gcc's output that is not understood. That function is left
	// without sites, where otherwise the whole rewrite would fail.
	Skip func(symbol string, cause error)
	// KeepHookCalls leaves calls of __cyg_profile_func_enter and __cyg_profile_func_exit in place beside
	// their sites, for a program that has hooks of its own.
	KeepHookCalls bool
	// LibraryCalls chooses the calls of undefined functions that get sites.
	LibraryCalls LibraryCalls
	// PackNames stores long names in a compact form. It is for code that goes into an executable: the runtime of an
	// earlier release, which may trace a library, shows such functions as unknown.
	PackNames bool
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
	text := unsafe.String(unsafe.SliceData(src), len(src))
	target, syntax, err := chooseTarget(opts.Machine, text)
	if err != nil {
		return Stats{}, err
	}
	file, err := survey(text, target, syntax, opts.Origin != nil)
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
	r := newRewriter(file, opts)
	for _, function := range file.functions {
		err := r.rewrite(function)
		if err != nil && opts.Skip == nil {
			return Stats{}, err
		} else if err != nil {
			opts.Skip(strings.Clone(unquote(function.symbol.name)), err)
			silenceMacros(file, function, r.records, r.output)
		}
	}
	chooseCandidates(r.output.lookups, r.records, opts.Inlined)
	r.tally.Functions = r.records.tracedCount
	return r.tally.Stats, write(w, file, r.output, r.records, opts.Defaults)
}

// rewriter holds what lasts from one function to the next. No pass sees all of it.
type rewriter struct {
	file    *file
	mode    mode
	library LibraryCalls
	records *recordTable
	tally   *tally
	output  *output

	spareNodes []node // one function's memory serves the next
}

func newRewriter(file *file, opts Options) *rewriter {
	return &rewriter{
		file: file, mode: mode{skipsInlined: opts.SkipInlined, keepsHookCalls: opts.KeepHookCalls}, library: opts.LibraryCalls,
		records: newRecordTable(file, opts), tally: &tally{listener: opts.Explain}, output: &output{},
	}
}

// rewrite runs the passes over one function of gcc's output. Nothing reaches the output unless all succeed.
func (r *rewriter) rewrite(function *asmFunction) error {
	if function.mistake != nil {
		return function.mistake
	}
	if function.dead {
		r.tally.explain(function, function.line, "dropped this copy: every call was inlined")
		shrinkDeadCopy(r.file, function, r.output)
		return nil
	}
	unhooked := r.mode.skipsInlined || r.records.mayBeUnhooked(function)
	function.callsLibrary = r.library.coversAnyIn(function)
	if !function.notable && !function.callsLibrary && !unhooked {
		return nil
	}
	b := &body{file: r.file, function: function, mode: r.mode, unhooked: unhooked, nodes: slices.Grow(r.spareNodes[:0], function.steps+1)}
	defer func() { r.spareNodes = b.nodes }()
	edits, lookups := &editor{body: b}, &lookupSet{body: b, firstNumber: len(r.output.lookups)}
	hooks := hookBinder{b, r.records, lookups, r.tally}
	boundaries := boundaryBinder{b, edits, r.records, lookups, r.tally}
	for _, pass := range []func(){
		b.read, // lines -> nodes
		b.refuseSplitExclusives,
		b.link,        // nodes -> control-flow graph
		b.traceValues, // which symbols reach each hook, call and store
		func() { announceVerbosityWrites(b, edits) }, // a store to cwrap_log_verbosity -> a call of the runtime
		hooks.bind,      // hooks -> records or lookup stubs
		boundaries.bind, // or, without hooks, entries and returns -> the function's own record
		func() { bindMacros(b, edits, r.records) },                 // macro markers -> records
		func() { hoistEntry(b, edits) },                            // the function's own entry site -> its first instruction
		func() { sinkExits(b, edits) },                             // its own exit sites -> its returns
		b.dropHookLoads,                                            // loads that only fed a bound hook
		boundaries.closeTransfers,                                  // the exit that gcc leaves out where a coroutine jumps to the next
		func() { addControlSites(b, edits, r.tally) },              // setjmp, landing pads and the like
		func() { addLibrarySites(b, edits, r.records, r.library) }, // calls of what the file does not define
		func() { shareSites(b, edits) },                            // hooks with no code between -> one site
		func() { fixDebugLines(b, edits) },                         // inlined hooks -> nothing that a debugger shows
		func() { relayHookAddresses(b, edits, lookups) },           // a hook's address that is still loaded -> that of a lookup stub
		func() { r.output.commit(edits, lookups.stubs) },           // nodes -> edits, with all branches in range, and a site table
	} {
		pass()
		if b.err != nil {
			return b.err
		}
	}
	return nil
}
