package opencalls

import "cwrap/internal/binary/debuginfo"

// maxFrames bounds the time for which a thread in a runaway recursion keeps the others waiting.
const maxFrames = 1 << 14

// unwind returns the frames, innermost first.
func (p Process) unwind(registers debuginfo.Registers, s *Stack) (frames []frame) {
	for isReturn, isInterrupted := false, false; len(frames) < maxFrames; {
		f := p.frameOf(&registers, isReturn, s)
		f.isInterrupted = isInterrupted
		if f.module == nil {
			break
		}
		if interrupted, ok := f.module.pastSignal(&registers, p.Read); ok {
			frames = append(frames, f)
			registers, isReturn, isInterrupted = interrupted, false, true
			continue
		}
		rule := f.module.frames.RuleAt(f.at)
		if rule == nil && !isReturn {
			if caller, ok := f.module.pastJumpStub(&registers, f.module.read); ok {
				registers, isReturn, isInterrupted = caller, true, false
				continue
			}
		}
		if isReturn && f.startsFiber(rule) {
			s.IsOnFiber = true
			return frames
		}
		if start, isSite := f.module.siteStarts[f.pc]; isReturn && isSite {
			f.at, s.IsInHook, isReturn = start, true, false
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
		// Only a function that has made a call is sure to have a frame.
		sp, _ := caller.Get(p.Processor.StackPointer)
		leadsOut := sp > f.sp || sp == f.sp && !isReturn
		goesInCircles := !leadsOut && !rule.IsSignalFrame && len(frames) > 1
		if !ok || goesInCircles {
			s.LacksRegister = !ok
			break
		}
		registers, isReturn, isInterrupted = caller, !rule.IsSignalFrame, rule.IsSignalFrame
	}
	s.LacksOuter = true
	return frames
}

// frameOf takes a stub for a part of its site, and corrects the registers to that.
func (p Process) frameOf(registers *debuginfo.Registers, isReturn bool, s *Stack) (f frame) {
	f.at, _ = registers.Get(p.Processor.ProgramCounter)
	if isReturn {
		f.at--
	}
	f.module = p.ModuleAt(f.at)
	if f.module == nil {
		return f
	}
	s.IsInHook = f.module.leaveStub(f.module, registers, p.Read) || s.IsInHook
	f.pc, _ = registers.Get(p.Processor.ProgramCounter)
	f.sp, _ = registers.Get(p.Processor.StackPointer)
	f.at = f.pc
	if isReturn {
		f.at--
	}
	return f
}

// startsFiber reports whether a return address is the start of a function, which no call precedes. makecontext lets
// a fiber's first function "return" there.
func (f frame) startsFiber(ruleBefore *debuginfo.UnwindRule) bool {
	if code, _, _ := f.module.frames.CodeAt(f.pc); code.Start != f.pc {
		return false
	}
	_, mayBeCall := f.module.callBefore(f.module.read, f.pc)
	return ruleBefore == nil || !mayBeCall
}

// deduceFramePointer works the register out from the code, for a thread that was not stopped to read it.
func (f frame) deduceFramePointer(registers *debuginfo.Registers) bool {
	code, _, _ := f.module.frames.CodeAt(f.at)
	entry, hasSites := f.module.hosts[code.Start]
	if !hasSites {
		entry = code.Start
	}
	if _, isKnown := registers.Get(f.module.frames.Processor.FramePointer); isKnown {
		return false
	}
	here := f.module.flowOf(entry).before(f.at)
	if !here.stack.isKnown || !here.frame.isKnown {
		return false
	}
	registers.Set(f.module.frames.Processor.FramePointer, f.sp+uint64(here.frame.bytes-here.stack.bytes))
	return true
}
