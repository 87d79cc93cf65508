package arm64

import (
	"fmt"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
)

// All that is written here is in the base architecture, whatever .arch is in force. So these go by their numbers.
const (
	landingMark  = "\thint\t34 // bti c\n"
	signReturn   = "\thint\t25 // paciasp\n\t.cfi_window_save\n"
	verifyReturn = "\thint\t29 // autiasp\n\t.cfi_window_save\n"
)

// A call overwrites x30, and a veneer that the linker puts in its way x16.
const (
	saveForCall      = "\tstp\tx16, x30, [sp, #-16]!\n"
	restoreAfterCall = "\tldp\tx16, x30, [sp], #16\n"
)

const (
	openFrame  = "\tstp\tx29, x30, [sp, #-16]!\n\t.cfi_def_cfa_offset 16\n\t.cfi_offset 29, -16\n\t.cfi_offset 30, -8\n\tmov\tx29, sp\n"
	closeFrame = "\tldp\tx29, x30, [sp], #16\n\t.cfi_restore 30\n\t.cfi_restore 29\n\t.cfi_def_cfa_offset 0\n"
)

func (*target) Trailer() string { return "" }

// BehindCode leaves the literals and subsections of asm statements near their code. They may end in data.
func (*target) BehindCode() string { return "\t.subsection\t8191\n\t.balign\t4\n" }

// MayHaveFarZeros follows from the default code model, which allows 4 GB.
func (*target) MayHaveFarZeros() bool { return true }

func (*target) Site(string) string { return "\tnop\n" }

func call(symbol string) string { return "\tbl\t" + symbol + "\n" }

// Notify ends a backtrace while the stack pointer is moved, since the function's own rules may count from that.
func (*target) Notify(symbol string, hasCFI bool) string {
	if !hasCFI {
		return saveForCall + call(symbol) + restoreAfterCall
	}
	return saveForCall + "\t.cfi_remember_state\n\t.cfi_undefined 30\n" + call(symbol) + restoreAfterCall + "\t.cfi_restore_state\n"
}

func (*target) Jump(to string) string { return "\tb\t" + to + "\n" }

func (*target) Return() string { return "\tret\n" }

func (*target) Trap() string { return "\tbrk\t#1000\n" }

func (*target) JumpUnless(line isa.Line, label string) string {
	tested, _ := cutLast(line.Operands)
	return "\t" + opposite(line.Mnemonic) + "\t" + tested + label + "\n"
}

func (t *target) JumpAlways(line isa.Line) string {
	_, label := cutLast(line.Operands)
	return t.Jump(label)
}

func (*target) LoadAddress(label, register string, _ asmparse.Syntax) string {
	return loadAddress(label, register)
}

func loadAddress(label, register string) string {
	return fmt.Sprintf("\tadrp\t%s, %s\n\tadd\t%[1]s, %[1]s, :lo12:%[2]s\n", register, label)
}

func (*target) KeepAlive(from, kept string) string {
	return "\t.reloc\t" + from + ", R_AARCH64_NONE, " + kept + "\n"
}

func (*target) Mention(label string) string { return "\tadrp\txzr, " + label + "\n" }

func (*target) RecordHalf(slot string, _ int) string { return "\t.word\t" + slot + "-., 0, 0\n" }

func (*target) RecordCIE() string { return "" }

func (*target) ControlTarget(kind int) (string, bool) {
	return fmt.Sprintf("\t.byte\t%#x, %d, 0, 0, 0, 0, 0, 0\n", layout.ControlMark, kind), false
}

// Retarget loads the whole address in each instruction of a pair, since the other may have gone.
func (*target) Retarget(text, _, label string) string {
	_, _, operands := syntax.Peek(text)
	register, _, _ := strings.Cut(operands, ",")
	return loadAddress(label, register)
}

func (t *target) Relay(entry, site, lookup string) string {
	return entry + ":\n" + landingMark + site + ":" + t.Site(lookup) + t.Return()
}

// CanDetour relies on the linker, which lengthens a branch to a function as far as it takes.
func (*target) CanDetour(isa.Line, string) bool { return true }

// Detour tells a nop from a jump by its top bit. x16 is free, as at any call.
func (t *target) Detour(d isa.Detour) string {
	body := openFrame + d.EntrySite + ":" + t.Site(d.Entry.Label) + call(d.Function) + d.ExitSite + ":" + t.Site(d.Exit.Label) + closeFrame
	if d.SignsReturn {
		body = signReturn + body + verifyReturn
	}
	return "\tldr\tw16, " + d.EntrySite + "\n\ttbz\tw16, #31, 1f\n" + t.Jump(d.Function) + "1:\n" + body + t.Return()
}

func (t *target) EmptyFunction() string { return landingMark + t.Return() }

func (t *target) ReturnText(literal string) string {
	return landingMark + loadAddress("1f", "x0") + t.Return() + "\t.pushsection .rodata\n1:\t.string\t" + literal + "\n\t.popsection\n"
}

// ReturnThreadLocal uses a descriptor, which works in any module, and which the linker shortens where it can.
func (t *target) ReturnThreadLocal(symbol string) string {
	return landingMark + openFrame + fmt.Sprintf(`	adrp	x0, :tlsdesc:%s
	ldr	x1, [x0, #:tlsdesc_lo12:%[1]s]
	add	x0, x0, :tlsdesc_lo12:%[1]s
	.tlsdesccall	%[1]s
	blr	x1
	mrs	x1, tpidr_el0
	add	x0, x1, x0
`, symbol) + closeFrame + t.Return()
}

func (t *target) SiteStub(site string, to isa.Destination, isFrameless bool) string {
	callee, frameless := to.Label, ""
	if name, _ := dispatcherOf(to.Route); name != "" {
		callee = name
	}
	if isFrameless {
		frameless = "+1"
	}
	return saveForCall + call(callee) + restoreAfterCall + t.Jump(site+"+4") + "\t.word\t" + to.Label + "-." + frameless + "\n"
}

func dispatcherOf(route isa.Route) (name string, hook int) {
	switch route {
	case isa.ToEnter:
		return layout.DispatchSymbol + "_enter", layout.HookEnter
	case isa.ToExit:
		return layout.DispatchSymbol + "_exit", layout.HookExit
	case isa.ToControl:
		return layout.DispatchSymbol + "_control", layout.HookControl
	}
	return "", 0
}

// saveX17 starts what a stub calls. There, x30 points 8 bytes before the stub's word.
const saveX17 = landingMark + "\tstr\tx17, [sp, #-16]!\n\t.cfi_adjust_cfa_offset 16\n"

func (*target) Dispatcher(route isa.Route) (name, body string) {
	name, hook := dispatcherOf(route)
	return name, saveX17 + "\tldrsw\tx17, [x30, #8]\n\tadd\tx17, x17, x30\n\tadd\tx17, x17, #8\n" + jumpToHook(hook)
}

func jumpToHook(offset int) string {
	return fmt.Sprintf("\tadrp\tx16, %s+%d\n\tldr\tx16, [x16, #:lo12:%[1]s+%[2]d]\n\tbr\tx16\n", layout.HooksSymbol, offset)
}
