package arm64

import (
	"fmt"
	"strings"

	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
)

// A lookup has the probe in x17 and works in x16. The flags may be live, so it subtracts and tests bits.

// savedBytes is what the stub and the lookup have pushed: x17 at the stack pointer, then x16 and x30 from 16.
const savedBytes = 32

func (t *target) Lookup(l isa.Lookup) string {
	var text strings.Builder
	none, found := l.Label+"_none", l.Label+"_found"
	choose := func(record string) string {
		if record == "" {
			return t.Jump(none)
		}
		return loadAddress(record, "x17") + t.Jump(found)
	}
	text.WriteString(l.Label + ":\n" + saveX17 + loadProbe(l.Probe))
	for _, r := range l.Ranges {
		const difference = "\tsub\tx16, x17, x16\n"
		text.WriteString(loadAddress(r.From, "x16") + difference + "\ttbnz\tx16, #63, 1f\n")
		text.WriteString(loadAddress(r.To, "x16") + difference + "\ttbnz\tx16, #63, " + none + "\n1:\n")
	}
	for _, c := range l.Cases {
		text.WriteString(loadFunction(c) + "\tsub\tx16, x17, x16\n\tcbnz\tx16, 1f\n" + choose(c.Record) + "1:\n")
	}
	hook := layout.HookEnter
	if l.Exit {
		hook = layout.HookExit
	}
	const addFrameless = "\tldr\tw16, [x30, #8]\n\tbfxil\tx17, x16, #0, #1\n"
	text.WriteString(choose(l.Otherwise) + found + ":\n" + addFrameless + jumpToHook(hook))
	return text.String() + none + ":\n\tldr\tx17, [sp], #16\n\t.cfi_adjust_cfa_offset -16\n" + t.Return()
}

func loadFunction(c isa.Case) string {
	if c.IsLocal {
		return loadAddress(c.Symbol, "x16")
	}
	return fmt.Sprintf("\tadrp\tx16, :got:%s\n\tldr\tx16, [x16, #:got_lo12:%[1]s]\n", c.Symbol)
}

func loadProbe(probe isa.Probe) string {
	operand := probe.Operand
	switch {
	case operand == isa.Operand{}:
		return loadRegister("x17", general(x0))
	case operand.Kind == isa.InRegister:
		return loadRegister("x17", operand.Register)
	case operand.Kind == isa.InMemory && !probe.IsAddress:
		return loadPlace(operand) + "\tldr\tx17, [x17]\n"
	}
	return loadPlace(operand)
}

// loadPlace puts the address of a memory operand into x17, or the value of a constant.
func loadPlace(operand isa.Operand) string {
	if operand.Symbol != "" {
		return loadAddress(fmt.Sprintf("%s%+d", operand.Symbol, operand.Offset), "x17")
	}
	text := loadRegister("x17", operand.Base)
	if index := operand.Index; index.Class != isa.NoRegister {
		text += loadRegister("x16", index)
		if index.Code == signExtended {
			text += "\tsxtw\tx16, w16\n"
		} else if index.Size < isa.WordSize {
			text += "\tmov\tw16, w16\n"
		}
		text += strings.Repeat("\tadd\tx17, x17, x16\n", int(operand.Scale))
	}
	if operand.Offset != 0 { // one that an instruction held, so that a single mov can
		text += fmt.Sprintf("\tmov\tx16, #%d\n\tadd\tx17, x17, x16\n", operand.Offset)
	}
	return text
}

// loadRegister copies what a register held at the site.
func loadRegister(to string, r isa.Register) string {
	saved := func(offset int) string { return fmt.Sprintf("\tldr\t%s, [sp, #%d]\n", to, offset) }
	switch {
	case r.Class == isa.Vector:
		return "\tfmov\t" + to + ", " + spell(r) + "\n"
	case r.Number == x17:
		return saved(0)
	case r.Number == x16:
		return saved(16)
	case r.Number == x30:
		return saved(24)
	case r.Number == sp:
		return fmt.Sprintf("\tadd\t%s, sp, #%d\n", to, savedBytes)
	}
	return "\tmov\t" + to + ", " + spell(r) + "\n"
}
