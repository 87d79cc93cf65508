package instrument

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
	"cwrap/internal/format/layout"
)

// lookup is a stub that decides at run time which record a site reports to.
type lookup struct {
	label string
	exit  bool
	operand
	candidates []*symbol
	unit       *unit

	relay bool // gcc's code calls it in place of a hook, so it has a site of its own

	leaving *record // set if the operand is a jump's target: this function exits unless that lies in it
	hasCold bool
}

func (f *function) newLookup(l lookup) *lookup {
	l.label, l.unit = ".Lcwrap_lookup"+strconv.Itoa(len(f.lookups)), f.unit
	f.lookups, f.stubs = append(f.lookups, &l), append(f.stubs, &l)
	return &l
}

// lookupFor returns a stub that compares an operand with the functions it can be. Equal stubs are shared.
func (f *function) lookupFor(exit bool, op operand) *lookup {
	key := fmt.Sprint(direction(exit), op.isPlace, op.text)
	for _, s := range op.symbols {
		key += " " + s.name
	}
	if f.stubsByKey == nil {
		f.stubsByKey = map[string]*lookup{}
	}
	if f.stubsByKey[key] == nil {
		f.stubsByKey[key] = f.newLookup(lookup{exit: exit, operand: op})
	}
	return f.stubsByKey[key]
}

func (f *function) tailCallLookup(jump *node, r *record) *lookup {
	hasCold := slices.ContainsFunc(f.nodes, func(n node) bool { return n.cold })
	l := lookup{exit: true, leaving: r, hasCold: hasCold}
	if args := f.effectOf(jump).Args; len(args) == 1 {
		l.arg = args[0]
	}
	key := fmt.Sprint(l.arg)
	if f.stubsByKey == nil {
		f.stubsByKey = map[string]*lookup{}
		f.markBounds()
	}
	if f.stubsByKey[key] == nil {
		f.stubsByKey[key] = f.newLookup(l)
	}
	return f.stubsByKey[key]
}

// markBounds labels the first byte of code that a goto can reach, and the end, in each part of the function.
func (f *function) markBounds() {
	for at := range f.hub() {
		n := &f.nodes[at]
		if at == 0 || n.cold != f.nodes[at-1].cold {
			f.changes = append(f.changes, insertion(n.start, boundLabel(f.unit, n.cold, "from")+":\n"))
		}
		if at+1 == f.hub() || n.cold != f.nodes[at+1].cold {
			f.changes = append(f.changes, insertion(n.end, boundLabel(f.unit, n.cold, "to")+":\n"))
		}
	}
}

func boundLabel(u *unit, cold bool, edge string) string {
	if cold {
		edge += "_cold"
	}
	return fmt.Sprintf(".Lcwrap_%s%d", edge, u.line)
}

// relayHookAddresses deals with the large code model, which calls hooks through registers. If a hook's address is
// still loaded, some call that the dataflow could not follow may use it, so it is swapped for that of a lookup.
func (f *function) relayHookAddresses() {
	if f.values == nil || f.KeepHookCalls || f.SkipInlined {
		return
	}
	relays := map[string]*lookup{}
	for at := range f.nodes {
		n := &f.nodes[at]
		if n.kind != plainNode || n.removed || n.effect == nil {
			continue
		}
		for _, arg := range n.effect.Args {
			if arg.Symbol == "" || f.file.symbol(arg.Symbol).traits&isHook == 0 {
				continue
			}
			if relays[arg.Symbol] == nil {
				relays[arg.Symbol] = f.newLookup(lookup{exit: strings.Contains(arg.Symbol, exitHook), relay: true})
			}
			label := relays[arg.Symbol].label + "_relay"
			text := strings.NewReplacer(arg.Symbol+"@PLTOFF", label+"@GOTOFF", arg.Symbol, label).Replace(f.textOf(n))
			f.changes = append(f.changes, replacement(n.span, text+"\n"))
		}
	}
}

// chooseCandidates runs last, when it is known which symbols are traced functions. An unknown operand can be
// any of those whose address its host takes.
func (p *plan) chooseCandidates() {
	for _, l := range p.lookups {
		if l.leaving != nil {
			continue
		}
		if l.candidates = l.symbols; l.symbols == nil {
			p.findDropped(l)
			l.candidates = slices.DeleteFunc(slices.Clone(l.unit.uses), func(s *symbol) bool {
				return !s.hooked && (s.resolved().unit == nil || !s.resolved().unit.hasHooks)
			})
		}
		for _, s := range l.candidates {
			if r := p.recordOf(s); !r.excluded {
				p.trace(r)
			}
		}
		if l.symbols == nil {
			p.unknownRecord()
		}
	}
}

// findDropped marks the dropped functions that a marker with an unknown place may stand for.
func (p *plan) findDropped(l *lookup) {
	for _, s := range l.unit.uses {
		if l.isPlace && !s.defined() && p.Inlined != nil && p.Inlined(strings.Clone(s.name)) {
			s.noteHook("", true)
		}
	}
}

// reachable returns the records that a lookup can lead to.
func (p *plan) reachable(l *lookup) []*record {
	if l.leaving != nil {
		return nil // the entry site leads there
	}
	var records []*record
	for _, s := range l.candidates {
		if r := p.recordOf(s); !r.excluded {
			records = append(records, r)
		}
	}
	if l.symbols == nil {
		records = append(records, p.unknown)
	}
	return records
}

func (w *writer) writeLookup(l *lookup) {
	w.printf("\t.cfi_startproc\n")
	if l.relay {
		// The call of the relay has done what a site's call would, so its own site is only read, as a switch.
		w.printf("%s_relay:\n\tendbr64\n\tcmpb\t$%#x, %[1]s_site(%%rip)\n\tje\t%[1]s\n\tret\n%[1]s_site:\n", l.label, layout.SiteOn)
		w.writeSite(l.label)
	}
	w.printf("%s:\n", l.label)
	if l.leaving != nil {
		w.writeRangeTests(l)
	} else {
		w.writeComparisons(l)
	}
	w.printf("%s_none:\n\tret\n\t.cfi_endproc\n", l.label)
}

func (w *writer) writeComparisons(l *lookup) {
	for i, s := range l.candidates {
		target := l.label + "_none"
		if r := w.recordOf(s); !r.excluded {
			target = r.stub(l.exit)
		}
		if l.symbols != nil && i == len(l.candidates)-1 { // nothing else is left
			w.printf("\tjmp\t%s\n", target)
			return
		}
		entry := attName(s.name+"@GOTPCREL") + "(%rip)"
		if _, size := general(l.arg.Reg); size == 8 || l.text == "" {
			w.printf("\tcmpq\t%s, %s\n", entry, attOperand(l.place(), 0))
		} else {
			w.writeWithOperand(l, "\tcmpq\t"+entry+", %rax\n")
		}
		w.printf("\tje\t%s\n", target)
	}
	w.printf("\tjmp\t%s\n", w.unknown.stub(l.exit))
}

func (l *lookup) place() asmparse.Arg {
	if l.arg == (asmparse.Arg{}) {
		return asmparse.Arg{Kind: asmparse.Register, Reg: x86asm.RDI}
	}
	return l.arg
}

func (w *writer) writeRangeTests(l *lookup) {
	for _, cold := range []bool{false, true} {
		if cold && !l.hasCold {
			break
		}
		from, to := boundLabel(l.unit, cold, "from"), boundLabel(l.unit, cold, "to")
		w.writeWithOperand(l, fmt.Sprintf("\tpushq\t%%rdx\n\t.cfi_adjust_cfa_offset 8\n\tleaq\t%s(%%rip), %%rdx\n"+
			"\tsubq\t%%rdx, %%rax\n\tcmpq\t$%s-%[1]s, %%rax\n\tpopq\t%%rdx\n\t.cfi_adjust_cfa_offset -8\n", from, to))
		w.printf("\tjb\t%s_none\n", l.label)
	}
	w.printf("\tjmp\t%s\n", l.leaving.exitStub)
}

// writeWithOperand writes code that finds the operand in %rax and leaves its result in the flags.
func (w *writer) writeWithOperand(l *lookup, code string) {
	const pushed = 16 // the site's return address and %rax
	load := "movq"
	if l.isPlace {
		load = "leaq"
	}
	w.printf("\tpushq\t%%rax\n\t.cfi_adjust_cfa_offset 8\n\t%s\t%s, %%rax\n%s\tpopq\t%%rax\n\t.cfi_adjust_cfa_offset -8\n",
		load, attOperand(l.place(), pushed), code)
}

// attOperand writes an operand in AT&T syntax, for use after more bytes have been pushed.
func attOperand(arg asmparse.Arg, pushed int64) string {
	name := func(reg x86asm.Reg) string {
		if number, size := vector(reg); size > 0 {
			return "%xmm" + strconv.Itoa(number)
		}
		if reg == 0 {
			return ""
		}
		return "%" + strings.ToLower(reg.String())
	}
	if arg.Kind == asmparse.Register {
		return name(arg.Reg)
	}
	if arg.Base == x86asm.RSP {
		arg.Offset += pushed
	}
	text := strconv.FormatInt(arg.Offset, 10)
	if arg.Symbol != "" {
		text += "+" + strings.TrimSuffix(arg.Symbol+"@"+arg.Reloc, "@")
	}
	if arg.Segment != 0 {
		text = name(arg.Segment) + ":" + text
	}
	switch {
	case arg.Index != 0:
		return fmt.Sprintf("%s(%s,%s,%d)", text, name(arg.Base), name(arg.Index), arg.Scale)
	case arg.Base != 0:
		return text + "(" + name(arg.Base) + ")"
	}
	return text
}

// attName keeps a symbol that starts with "$" from reading as an immediate.
func attName(name string) string {
	if strings.HasPrefix(name, "$") {
		return "0+" + name
	}
	return name
}
