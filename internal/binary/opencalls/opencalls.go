// Package opencalls finds the traced calls that a thread has open, from its registers and its process's memory.
//
// The call frame information leads from frame to frame, and the sites in each frame's code tell which calls are open in it.
// Neither needs debug information, symbols or frame pointers.
package opencalls

import (
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
)

// Process is where a thread runs.
type Process struct {
	Processor *cpu.Processor
	ModuleAt  func(address uint64) *Module // nil for other code
	Read      debuginfo.WordReader
}

// Call is an open call.
type Call struct {
	Function         image.Function // with the address that its record has in the process
	Site             uint64         // where it began: the Address of an image.Site
	PC, StackPointer uint64         // as the runtime would have seen them there
	IsSiteUnsure     bool           // gcc merged it with another call of the function
	ReturnAddress    uint64         // 0 if it is inlined, or that is unknown
	IsDirect         bool           // the instruction before the return address calls it, so no tail call came between
	IsLibrary        bool
}

// Stack is what could be found out about a thread. Its calls are open, whatever else is missing.
type Stack struct {
	Calls         []Call // outermost first
	LacksOuter    bool   // the frames could not be followed to the thread's start
	LacksRegister bool   // and the reason may be a register that was not given
	LacksInner    bool   // a frame's code does not tell all of its calls
	IsOnFiber     bool
	IsInHook      bool // the calls are those before the event at hand
	IsInterrupted bool // a signal handler runs inside the innermost call
}

type frame struct {
	module *Module
	at     uint64 // lies in the instruction that is running, or is to run next
	sp     uint64
	pc     uint64

	isInterrupted bool
}

// Find returns a thread's open calls. The stack pointer and the program counter must be among the registers.
func (p Process) Find(registers debuginfo.Registers) (s Stack) {
	frames := p.unwind(registers, &s)
	for i, f := range slices.Backward(frames) {
		var caller *frame
		if i+1 < len(frames) && !frames[i+1].isInterrupted {
			caller = &frames[i+1]
		}
		before := len(s.Calls)
		s.addCalls(f, caller)
		s.IsInterrupted = f.isInterrupted || s.IsInterrupted && len(s.Calls) == before
	}
	return s
}

// addCalls adds those of one frame. The caller is nil if that is unknown.
func (s *Stack) addCalls(f frame, caller *frame) {
	m := f.module
	if len(m.sites) == 0 {
		return
	}
	code, _, isDescribed := m.frames.CodeAt(f.at)
	entry, hasSites := m.hosts[code.Start]
	if isDescribed && !hasSites && m.isColdPart(code.Start) && caller != nil {
		entry, hasSites = m.hosts[caller.callee()]
		s.LacksInner = s.LacksInner || caller.callee() == 0 && !s.IsInHook
	}
	if isDescribed && hasSites {
		s.addHostedCalls(f, entry, caller)
	}
	if call := m.libraryCallAt(f.at); call != nil {
		function := call.Function
		function.Record += m.bias
		s.Calls = append(s.Calls, Call{Function: function, Site: call.Entry, PC: call.Entry + m.frames.Processor.SiteSize, StackPointer: f.sp, IsLibrary: true})
	}
}

func (s *Stack) addHostedCalls(f frame, entry uint64, caller *frame) {
	const framelessDepth = 8 // puts a call that has no frame below its caller
	here := f.module.flowOf(entry).before(f.at)
	s.LacksInner = s.LacksInner || !here.isReached || here.isPartial
	for i, open := range here.calls {
		call := Call{Function: f.module.image.Functions[open.site.Function], Site: open.site.Address, PC: open.site.Switch() + f.module.frames.Processor.SiteSize, StackPointer: f.sp, IsSiteUnsure: open.hasTwinSites}
		call.Function.Record += f.module.bias
		switch {
		case open.stack.isKnown && here.stack.isKnown:
			call.StackPointer = f.sp + uint64(open.stack.bytes-here.stack.bytes)
		case open.stack.isKnown && caller != nil:
			call.StackPointer = caller.sp - uint64(f.module.frames.Processor.CallPushes) + uint64(open.stack.bytes)
		}
		if open.site.Frameless {
			call.StackPointer -= framelessDepth
		}
		if i == 0 && caller != nil {
			call.ReturnAddress, call.IsDirect = caller.pc, caller.callee() == entry
		}
		s.Calls = append(s.Calls, call)
	}
}

// callee returns where the call before a frame's return address leads, or 0 if it is not a direct one.
func (f *frame) callee() uint64 {
	target, _ := f.module.callBefore(f.module.read, f.pc)
	return target
}
