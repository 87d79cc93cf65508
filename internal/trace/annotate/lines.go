package annotate

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/gsym"
	"cwrap/internal/format/captureplan"
	"cwrap/internal/trace"
)

// Lines tells where the functions of one trace are defined, and where their calls came from.
type Lines struct {
	trace   *trace.Trace
	sources *Sources
	warn    func(error)
	workDir string // the working folder, ending in a slash

	builds map[buildKey]gsym.Source // nil for a build without lines
	open   map[uint32][]uint32      // by stack: the functions of its open calls
	known  map[callKey]string

	symbols     map[buildKey]map[string][]uint64
	definitions map[uint32]string // by function

	warnedOfMerging bool
}

type buildKey struct{ path, id string }

func keyOf(module *trace.Module) buildKey { return buildKey{module.Path, string(moduleID(module))} }

type callKey struct {
	process      *trace.Process
	modules      int // a module that is loaded later may take another's place
	site, caller uint64
	parent       uint32
}

// NewLines returns the Lines of a trace, which may still be growing. Each module that has none is passed to warn once.
func NewLines(t *trace.Trace, sources *Sources, warn func(error)) *Lines {
	workDir, _ := os.Getwd() // without it, paths stay whole
	return &Lines{trace: t, sources: sources, warn: warn, workDir: workDir + "/",
		builds: map[buildKey]gsym.Source{}, open: map[uint32][]uint32{}, known: map[callKey]string{},
		symbols: map[buildKey]map[string][]uint64{}, definitions: map[uint32]string{}}
}

// Text returns "parse.c:12, from main.c:40" for an Enter event, or as much of that as is known.
// It is to be called for every Enter that is shown, in order.
func (l *Lines) Text(event *trace.Event) string {
	const maxKnown = 1 << 20
	open := l.open[event.Stack]
	open = open[:min(len(open), int(event.Depth))]
	l.open[event.Stack] = append(open, event.Func)
	if event.Detail == nil || event.Detail.Site == 0 {
		return ""
	}
	process := l.trace.Stacks[event.Stack].Process
	key := callKey{process: process, modules: len(process.Modules), site: event.Detail.Site, caller: event.Detail.ReturnAddress}
	if len(open) > 0 {
		key.parent = open[len(open)-1]
	}
	text, ok := l.known[key]
	if !ok {
		if len(l.known) == maxKnown {
			clear(l.known)
		}
		text = l.describe(key, &l.trace.Functions[event.Func])
		l.known[key] = text
	}
	return text
}

func (l *Lines) describe(call callKey, function *trace.Function) string {
	if function.InLibrary() {
		return l.describeLibraryCall(call)
	}
	frames := l.siteFrames(call.process, call.site, function)
	if len(frames) == 0 {
		return ""
	}
	callers, relation, callAddress := frames[1:], "from ", call.site
	if len(callers) == 0 && call.caller != 0 {
		returnAddress := int64(call.caller)
		if returnAddress&captureplan.MaybeTailCalled != 0 {
			returnAddress, relation = returnAddress&^captureplan.MaybeTailCalled, "returns to "
		}
		// The line is that of the call instruction, not of the one after it.
		callAddress = uint64(returnAddress) - 1
		if caller, address := l.functionAt(call.process, callAddress); caller != nil {
			callers = caller.Frames(address)
		}
	}
	var parts []string
	if frames[0].Defined.Line != 0 {
		parts = append(parts, l.position(frames[0].Defined))
	}
	if len(callers) > 0 && callers[0].At.Line != 0 {
		parts = append(parts, relation+l.chain(callers, call.parent))
		l.warnIfMerged(call.process, callAddress, callers[0].At)
	}
	return strings.Join(parts, ", ")
}

// describeLibraryCall goes by the site alone, which stands in the caller.
func (l *Lines) describeLibraryCall(call callKey) string {
	caller, address := l.functionAt(call.process, call.site)
	if caller == nil {
		return ""
	}
	callers := caller.Frames(address)
	if len(callers) == 0 || callers[0].At.Line == 0 {
		return ""
	}
	l.warnIfMerged(call.process, call.site, callers[0].At)
	return "from " + l.chain(callers, call.parent)
}

// warnIfMerged says once that lines are unsure.
func (l *Lines) warnIfMerged(process *trace.Process, address uint64, line debuginfo.Position) {
	source, canTell := l.builds[keyOf(process.ModuleAt(address))].(*gsym.DWARF)
	if canTell && !l.warnedOfMerging && source.MayBeMerged(l.functionAt(process, address)) {
		l.warnedOfMerging = true
		l.warn(fmt.Errorf("gcc may have merged calls, so a calling line such as %s may be that of a similar call; %s",
			l.position(line), debuginfo.RemedyForMerging))
	}
}

// chain formats the frames of a call up to that of the tree's parent. The others are on the lines above.
func (l *Lines) chain(callers []gsym.Frame, parent uint32) string {
	const longest = 3
	var steps []string
	for _, caller := range callers {
		if caller.At.Line == 0 {
			break
		}
		steps = append(steps, l.position(caller.At))
		if parent != 0 && debuginfo.NameFits(caller.Name, l.trace.Functions[parent].Symbol) {
			break
		}
	}
	if last := len(steps) - 1; len(steps) > longest {
		return steps[0] + " inlined " + strconv.Itoa(last) + " deep at " + steps[last]
	}
	return strings.Join(steps, " inlined at ")
}

// siteFrames returns the frames at an entry site, from that of its function outwards; or none if that is not found.
func (l *Lines) siteFrames(process *trace.Process, site uint64, function *trace.Function) []gsym.Frame {
	const landingMark = 4 // endbr64 or bti
	host, address := l.functionAt(process, site)
	if host == nil {
		return nil
	}
	fits := func(frame gsym.Frame) bool {
		return debuginfo.FunctionFits(frame.Name, frame.Defined, function.Symbol, function.File)
	}
	frames := host.Frames(address)
	// The rewriter may have moved a function's own site into what the debug information counts as inlined code.
	if offset := address - host.Start(); offset <= landingMark && fits(frames[len(frames)-1]) {
		mayBeSecondSite := offset >= l.trace.Processor.SiteSize
		if mayBeSecondSite && slices.ContainsFunc(frames[:len(frames)-1], fits) {
			return nil
		}
		return frames[len(frames)-1:]
	}
	i := slices.IndexFunc(frames, func(frame gsym.Frame) bool { return !debuginfo.IsHook(frame.Name) })
	if i < 0 || !fits(frames[i]) {
		return nil
	}
	// From gcc 13 the site of an inlined call can be left without a scope. If the call is recursive, the name fits anyway.
	if i == len(frames)-1 && host.InlinesItself() {
		return nil
	}
	return frames[i:]
}

// functionAt also returns the address as the module's file has it.
func (l *Lines) functionAt(process *trace.Process, address uint64) (function *gsym.Function, inFile uint64) {
	module := process.ModuleAt(address)
	if module == nil {
		return nil, 0
	}
	key := keyOf(module)
	source, ok := l.builds[key]
	if !ok {
		var err error
		if source, err = l.sources.find(module); err != nil {
			l.warn(err)
		}
		l.builds[key] = source
	}
	if source == nil {
		return nil, 0
	}
	address -= module.Bias
	wasWhole := gsym.Missing(source) == nil
	function, err := source.FunctionAt(address)
	if missing := gsym.Missing(source); missing != nil && wasWhole {
		l.warn(missing)
	}
	if err != nil {
		l.warn(err)
		l.builds[key] = nil
	}
	return function, address
}

func (l *Lines) position(position debuginfo.Position) string {
	file := filepath.Clean(position.File)
	if l.workDir != "/" {
		file = strings.TrimPrefix(file, l.workDir)
	}
	return file + ":" + strconv.FormatUint(uint64(position.Line), 10)
}
