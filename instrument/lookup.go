package instrument

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cwrap/instrument/internal/isa"
)

// lookup is a stub that decides at run time which record a site reports to.
type lookup struct {
	label string
	exit  bool
	operand
	candidates []*symbol
	function   *asmFunction

	relay bool // gcc's code calls it in place of a hook, so it has a site of its own

	leaving *record // set if the operand is a jump's target: this function exits unless that lies in it
	hasCold bool
}

// lookupSet holds the stubs of one function. Equal stubs are shared.
type lookupSet struct {
	*body
	firstNumber int
	stubs       []*lookup
	byKey       map[lookupKey]*lookup
}

type lookupKey struct {
	exit, leaves, isPlace bool
	arg                   isa.Operand
	text                  string // the operand as written, and the symbols that it can be
}

func (set *lookupSet) add(l lookup) *lookup {
	l.label, l.function = ".Lcwrap_lookup"+strconv.Itoa(set.firstNumber+len(set.stubs)), set.function
	set.stubs = append(set.stubs, &l)
	return &l
}

func (set *lookupSet) share(key lookupKey, l lookup) *lookup {
	if set.byKey == nil {
		set.byKey = map[lookupKey]*lookup{}
	}
	if set.byKey[key] == nil {
		set.byKey[key] = set.add(l)
	}
	return set.byKey[key]
}

// forHook returns a stub that compares an operand with the functions it can be.
func (set *lookupSet) forHook(exit bool, op operand) *lookup {
	key := lookupKey{exit: exit, isPlace: op.isPlace, text: op.text}
	for _, s := range op.symbols {
		key.text += " " + s.name
	}
	return set.share(key, lookup{exit: exit, operand: op})
}

// forTailCall returns a stub that reports an exit if a jump leaves the function.
func (set *lookupSet) forTailCall(jump *node, r *record, edits *editor) *lookup {
	if !slices.ContainsFunc(set.stubs, func(l *lookup) bool { return l.leaving != nil }) {
		edits.markBounds()
	}
	l := lookup{exit: true, leaving: r, hasCold: slices.ContainsFunc(set.nodes, func(n node) bool { return n.cold })}
	if operands := set.effectOf(jump).Operands; len(operands) == 1 {
		l.arg = operands[0]
	}
	return set.share(lookupKey{leaves: true, arg: l.arg}, l)
}

// markBounds labels the first byte of code that a goto can reach, and the end, in each part of the function.
func (ed *editor) markBounds() {
	for at := range ed.hub() {
		n := &ed.nodes[at]
		if at == 0 || n.cold != ed.nodes[at-1].cold {
			ed.add(insertion(n.start, boundLabel(ed.function, n.cold, "from")+":\n"))
		}
		if at+1 == ed.hub() || n.cold != ed.nodes[at+1].cold {
			ed.add(insertion(n.end, boundLabel(ed.function, n.cold, "to")+":\n"))
		}
	}
}

func boundLabel(fn *asmFunction, cold bool, edge string) string {
	if cold {
		edge += "_cold"
	}
	return fmt.Sprintf(".Lcwrap_%s%d", edge, fn.line)
}

// relayHookAddresses deals with the large code model, which calls hooks through registers. If a hook's address is
// still loaded, some call that the dataflow could not follow may use it, so it is swapped for that of a lookup.
func relayHookAddresses(b *body, edits *editor, lookups *lookupSet) {
	if !b.hasValues || b.keepsHookCalls || b.skipsInlined {
		return
	}
	relays := map[string]*lookup{}
	for at := range b.nodes {
		n := &b.nodes[at]
		if n.kind != plainNode || n.removed || n.effect == nil {
			continue
		}
		for _, arg := range n.effect.Operands {
			if arg.Symbol == "" || b.file.symbol(arg.Symbol).traits&isHook == 0 {
				continue
			}
			if relays[arg.Symbol] == nil {
				relays[arg.Symbol] = lookups.add(lookup{exit: strings.Contains(arg.Symbol, exitHook), relay: true})
			}
			label := relays[arg.Symbol].label + "_relay"
			edits.add(replacement(n.span, b.file.target.Retarget(b.textOf(n), arg.Symbol, label)))
		}
	}
}

// chooseCandidates runs last, when it is known which symbols are traced functions. An unknown operand can be
// any of those whose address its host takes.
func chooseCandidates(lookups []*lookup, records *recordTable, wasInlined func(symbol string) bool) {
	for _, l := range lookups {
		if l.leaving != nil {
			continue
		}
		l.candidates = l.symbols
		if l.symbols == nil {
			l.findDropped(wasInlined)
			l.candidates = slices.DeleteFunc(slices.Clone(l.function.uses), func(s *symbol) bool {
				return !s.hooked && (s.resolved().function == nil || !s.resolved().function.hasHooks)
			})
		}
		for _, s := range l.candidates {
			if r := records.recordOf(s); !r.excluded {
				records.trace(r)
			}
		}
		if l.symbols == nil {
			records.unknownRecord()
		}
	}
}

// findDropped marks the dropped functions that a marker with an unknown place may stand for.
func (l *lookup) findDropped(wasInlined func(symbol string) bool) {
	if !l.isPlace || wasInlined == nil {
		return
	}
	for _, s := range l.function.uses {
		if !s.defined() && wasInlined(strings.Clone(s.name)) {
			s.noteHook("", true)
		}
	}
}

// reachable returns the records that a lookup can lead to.
func (l *lookup) reachable(records *recordTable) []*record {
	if l.leaving != nil {
		return nil // the entry site leads there
	}
	var reached []*record
	for _, s := range l.candidates {
		if r := records.recordOf(s); !r.excluded {
			reached = append(reached, r)
		}
	}
	if l.symbols == nil {
		reached = append(reached, records.unknown)
	}
	return reached
}

func (l *lookup) stub() isa.Destination { return isa.Destination{Label: l.label, Route: isa.ToLookup} }

// relaySite is the label of the site in a relay.
func (l *lookup) relaySite() string { return l.label + "_site" }

func (w *writer) writeLookup(l *lookup) {
	w.print("\t.cfi_startproc\n")
	if l.relay {
		w.print(w.file.target.Relay(l.label+"_relay", l.relaySite(), l.label))
	}
	choice := isa.Lookup{Label: l.label, Probe: isa.Probe{Operand: l.arg, IsAddress: l.isPlace}, Exit: l.exit}
	if l.leaving != nil {
		choice.Ranges, choice.Otherwise = l.ranges(), l.leaving.exitStub
	} else {
		choice.Cases, choice.Otherwise = l.cases(w.records)
	}
	w.print(w.file.target.Lookup(choice) + "\t.cfi_endproc\n")
}

func (l *lookup) cases(records *recordTable) (cases []isa.Case, otherwise string) {
	for i, s := range l.candidates {
		c := isa.Case{Symbol: s.name, IsLocal: s.local() || s.needsPlaceholder()}
		if r := records.recordOf(s); !r.excluded {
			c.Record = r.stub(l.exit).Label
		}
		if l.symbols != nil && i == len(l.candidates)-1 { // nothing else is left
			return cases, c.Record
		}
		cases = append(cases, c)
	}
	return cases, records.unknown.stub(l.exit).Label
}

func (l *lookup) ranges() (ranges []isa.Range) {
	for _, cold := range []bool{false, true} {
		if !cold || l.hasCold {
			ranges = append(ranges, isa.Range{From: boundLabel(l.function, cold, "from"), To: boundLabel(l.function, cold, "to")})
		}
	}
	return ranges
}
