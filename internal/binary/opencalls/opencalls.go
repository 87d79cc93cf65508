// Package opencalls finds the traced calls that a thread has open, from its registers and its process's memory.
//
// The call frame information leads from frame to frame, and the sites in each frame's code tell which calls are open in it.
// Neither needs debug information, symbols or frame pointers.
package opencalls

import (
	"encoding/binary"
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
)

// Process is where a thread runs.
type Process struct {
	ModuleAt func(address uint64) *Module // nil for other code
	Read     debuginfo.WordReader
}

// Call is an open call.
type Call struct {
	Function      image.Function // with the address that its record has in the process
	Site, Switch  uint64         // where it began: the Address and the Switch of an image.Site
	StackPointer  uint64         // at that time
	IsSiteUnsure  bool           // gcc merged it with another call of the function
	ReturnAddress uint64         // 0 if it is inlined, or that is unknown
	IsDirect      bool           // the instruction before the return address calls it, so no tail call came between
	IsLibrary     bool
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

// maxFrames bounds the time for which a thread in a runaway recursion keeps the others waiting.
const maxFrames = 1 << 14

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

// unwind returns the frames, innermost first.
func (p Process) unwind(registers debuginfo.Registers, s *Stack) (frames []frame) {
	for isInterrupted := false; len(frames) < maxFrames; {
		f := frame{isInterrupted: isInterrupted}
		f.pc, _ = registers.Get(cpu.RIP)
		f.sp, _ = registers.Get(cpu.RSP)
		isReturn := len(frames) > 0 && !isInterrupted
		if f.at = f.pc; isReturn {
			f.at--
		}
		if f.module = p.ModuleAt(f.at); f.module == nil {
			break
		}
		rule := f.module.frames.RuleAt(f.at)
		// makecontext lets a fiber's first function "return" to the start of another, which no call precedes.
		if code, _, _ := f.module.frames.CodeAt(f.pc); isReturn && rule == nil && code.Start == f.pc {
			s.IsOnFiber = true
			return frames
		}
		if start, isSite := f.module.siteStarts[f.pc]; isReturn && isSite {
			f.at, s.IsInHook = start, true
		}
		frames = append(frames, f)
		if rule == nil {
			break
		} else if rule.IsOutermost() {
			return frames
		}
		caller, ok := rule.Caller(&registers, p.Read)
		if !ok && f.deduceFramePointer(&registers) {
			caller, ok = rule.Caller(&registers, p.Read)
		}
		if sp, _ := caller.Get(cpu.RSP); !ok || sp <= f.sp && !rule.IsSignalFrame && len(frames) > 1 {
			s.LacksRegister = !ok
			break
		}
		registers, isInterrupted = caller, rule.IsSignalFrame
	}
	s.LacksOuter = true
	return frames
}

// deduceFramePointer works the register out from the code, for a thread that was not stopped to read it.
func (f frame) deduceFramePointer(registers *debuginfo.Registers) bool {
	code, _, _ := f.module.frames.CodeAt(f.at)
	entry, hasSites := f.module.hosts[code.Start]
	if !hasSites {
		entry = code.Start
	}
	if _, isKnown := registers.Get(cpu.RBP); isKnown {
		return false
	}
	here := f.module.flowOf(entry).before(f.at)
	if !here.stack.isKnown || !here.frame.isKnown {
		return false
	}
	registers.Set(cpu.RBP, f.sp+uint64(here.frame.bytes-here.stack.bytes))
	return true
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
		s.Calls = append(s.Calls, Call{Function: function, Site: call.Entry, Switch: call.Entry, StackPointer: f.sp, IsLibrary: true})
	}
}

func (s *Stack) addHostedCalls(f frame, entry uint64, caller *frame) {
	const returnAddressSize = 8
	here := f.module.flowOf(entry).before(f.at)
	s.LacksInner = s.LacksInner || !here.isReached || here.isPartial
	for i, open := range here.calls {
		call := Call{Function: f.module.image.Functions[open.site.Function], Site: open.site.Address, Switch: open.site.Switch(), StackPointer: f.sp, IsSiteUnsure: open.hasTwinSites}
		call.Function.Record += f.module.bias
		switch {
		case open.stack.isKnown && here.stack.isKnown:
			call.StackPointer = f.sp + uint64(open.stack.bytes-here.stack.bytes)
		case open.stack.isKnown && caller != nil:
			call.StackPointer = caller.sp - returnAddressSize + uint64(open.stack.bytes)
		}
		if i == 0 && caller != nil {
			call.ReturnAddress, call.IsDirect = caller.pc, caller.callee() == entry
		}
		s.Calls = append(s.Calls, call)
	}
}

// callee returns where the call before a frame's return address leads, or 0 if it is not a direct one.
func (f *frame) callee() uint64 {
	const directCall, size = 0xe8, 5
	code := f.module.read(f.pc-size, size)
	if len(code) < size || code[0] != directCall {
		return 0
	}
	return f.pc + uint64(int32(binary.LittleEndian.Uint32(code[1:])))
}
