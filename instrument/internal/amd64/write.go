package amd64

import (
	"cmp"
	"fmt"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
)

func (*target) Trailer() string { return "\t.att_syntax\n" }

func (*target) BehindCode() string { return "" }

// MayHaveFarZeros is false, since larger data has a section of its own.
func (*target) MayHaveFarZeros() bool { return false }

func (*target) Site(stub string) string {
	return fmt.Sprintf("\t.byte %#x; .long %s-.-4\n", layout.SiteOff, stub)
}

func (*target) AroundRedZone(syntax asmparse.Syntax, tellsUnwinder bool) (before, after string) {
	const redZoneSize = 128
	step := func(bytes int) string {
		text := fmt.Sprintf("\tleaq\t%d(%%rsp), %%rsp\n", bytes)
		if syntax == asmparse.Intel {
			text = fmt.Sprintf("\tlea\trsp, [rsp%+d]\n", bytes)
		}
		if tellsUnwinder {
			text += fmt.Sprintf("\t.cfi_adjust_cfa_offset %d\n", -bytes)
		}
		return text
	}
	return step(-redZoneSize), step(redZoneSize)
}

func call(symbol string) string { return "\tcall\t" + symbol + "\n" }

func (*target) Notify(symbol string, _ bool) string { return call(symbol) }

func (*target) Jump(to string) string { return "\tjmp\t" + to + "\n" }

func (*target) Return() string { return "\tret\n" }

func (*target) JumpUnless(line isa.Line, label string) string {
	opposite := "jn" + line.Mnemonic[1:]
	if condition, isNegated := strings.CutPrefix(line.Mnemonic, "jn"); isNegated {
		opposite = "j" + condition
	}
	return "\t" + opposite + "\t" + label + "\n"
}

func (t *target) JumpAlways(line isa.Line) string { return t.Jump(line.Operands) }

func (*target) LoadAddress(label, register string, syntax asmparse.Syntax) string {
	if syntax == asmparse.Intel {
		return fmt.Sprintf("\tlea\t%s, %s[rip]\n", register, label)
	}
	return fmt.Sprintf("\tleaq\t%s(%%rip), %s\n", label, register)
}

func (*target) KeepAlive(from, kept string) string {
	return "\t.reloc\t" + from + ", R_X86_64_NONE, " + kept + "\n"
}

func (*target) Mention(label string) string { return "\tnopl\t" + label + "(%rip)\n" }

func (*target) RecordHalf(slot string, hook int) string {
	return "\tpushq\t" + slot + "(%rip)\n" + jumpToHook(hook)
}

func jumpToHook(offset int) string {
	return fmt.Sprintf("\tjmp\t*%s+%d(%%rip)\n", layout.HooksSymbol, offset)
}

// RecordCIE uses that each stub is a 6-byte push and a 6-byte jump at a multiple of 4. So bit 1 of the address tells
// whether the push has run: CFA = rsp + 8 + (rip & 2) << 2.
func (*target) RecordCIE() string {
	return `	.long	28, 0
	.byte	1, 'z', 'R', 0, 1, 0x78, 16, 1, 0x1b
	.byte	0x0f,9, 0x77,8, 0x80,0, 0x32,0x1a, 0x32,0x24, 0x22, 0x90,1, 0, 0
`
}

func (*target) ControlTarget(kind int) (string, bool) {
	return fmt.Sprintf("\tpushq\t$%d\n\t.cfi_adjust_cfa_offset 8\n", kind) + jumpToHook(layout.HookControl), true
}

func (*target) Retarget(text, hook, label string) string {
	return strings.NewReplacer(hook+"@PLTOFF", label+"@GOTOFF", hook, label).Replace(text) + "\n"
}

// Relay only reads its site, as a switch: the call of the relay has done what a site's call would.
func (t *target) Relay(entry, site, stub string) string {
	return fmt.Sprintf("%s:\n\tendbr64\n\tcmpb\t$%#x, %s(%%rip)\n\tje\t%s\n\tret\n%[3]s:\n", entry, layout.SiteOn, site, stub) + t.Site(stub)
}

// CanDetour leaves out a jump through a register, whose callee may be more than 2 GB away.
func (*target) CanDetour(jump isa.Line, callee string) bool {
	return strings.Contains(jump.Text, callee)
}

func (t *target) Detour(d isa.Detour) string {
	return fmt.Sprintf("\tcmpb\t$%#x, %s(%%rip)\n\tjne\t%s@PLT\n", layout.SiteOn, d.EntrySite, d.Function) +
		"\tsubq\t$8, %rsp\n\t.cfi_adjust_cfa_offset 8\n" +
		d.EntrySite + ":" + t.Site(d.Entry.Label) + call(d.Function+"@PLT") + d.ExitSite + ":" + t.Site(d.Exit.Label) +
		"\taddq\t$8, %rsp\n\t.cfi_adjust_cfa_offset -8\n" + t.Return()
}

func (t *target) Lookup(l isa.Lookup) string {
	var text strings.Builder
	none := l.Label + "_none"
	text.WriteString(l.Label + ":\n")
	for _, r := range l.Ranges {
		text.WriteString(jumpIfWithin(l.Probe, r.From, r.To, none))
	}
	for _, c := range l.Cases {
		text.WriteString(jumpIfEqual(l.Probe, c.Symbol, cmp.Or(c.Record, none)))
	}
	return text.String() + t.Jump(cmp.Or(l.Otherwise, none)) + none + ":\n" + t.Return()
}

func jumpIfEqual(probe isa.Probe, symbol, to string) string {
	if strings.HasPrefix(symbol, "$") {
		symbol = "0+" + symbol // it would read as an immediate
	}
	compare, operand := "\tcmpq\t"+symbol+"@GOTPCREL(%rip), ", probed(probe)
	if operand.Register.Class == isa.General && operand.Register.Size == isa.WordSize {
		compare += spell(operand, 0) + "\n"
	} else {
		compare = withProbeInRAX(probe, compare+"%rax\n")
	}
	return compare + "\tje\t" + to + "\n"
}

func jumpIfWithin(probe isa.Probe, from, end, to string) string {
	compare := fmt.Sprintf("\tleaq\t%s(%%rip), %%rdx\n\tsubq\t%%rdx, %%rax\n\tcmpq\t$%s-%[1]s, %%rax\n", from, end)
	return withProbeInRAX(probe, saving("%rdx", compare)) + "\tjb\t" + to + "\n"
}

func probed(probe isa.Probe) isa.Operand {
	if probe.Operand == (isa.Operand{}) {
		return isa.Operand{Kind: isa.InRegister, Register: registerOf(x86asm.RDI)}
	}
	return probe.Operand
}

// withProbeInRAX surrounds code that leaves its result in the flags.
func withProbeInRAX(probe isa.Probe, code string) string {
	const pushed = 16 // the site's return address and %rax
	load := "movq"
	if probe.IsAddress {
		load = "leaq"
	}
	return saving("%rax", "\t"+load+"\t"+spell(probed(probe), pushed)+", %rax\n"+code)
}

func saving(register, code string) string {
	return "\tpushq\t" + register + "\n\t.cfi_adjust_cfa_offset 8\n" + code + "\tpopq\t" + register + "\n\t.cfi_adjust_cfa_offset -8\n"
}

func (*target) EmptyFunction() string { return "\tendbr64\n\tret\n" }

func (*target) ReturnText(literal string) string {
	return "\tendbr64\n\tleaq\t1f(%rip), %rax\n\tret\n\t.pushsection .rodata\n1:\t.string\t" + literal + "\n\t.popsection\n"
}

// ReturnThreadLocal uses the general-dynamic sequence, which works in any module, and which the linker shortens where it can.
func (*target) ReturnThreadLocal(symbol string) string {
	return `	endbr64
	subq	$8, %rsp
	.cfi_adjust_cfa_offset 8
	data16 leaq	` + symbol + `@tlsgd(%rip), %rdi
	.value	0x6666
	rex64
	call	__tls_get_addr@PLT
	addq	$8, %rsp
	.cfi_adjust_cfa_offset -8
	ret
`
}

func (*target) Trap() string { return "\tint3\n" }
