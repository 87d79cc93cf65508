package instrument

import (
	"strconv"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// patchAreaPrefix starts the label of the nops of -fpatchable-function-entry, which must stay in one piece.
const patchAreaPrefix = ".LPFE"

type bodyReader struct {
	*body
	*cursor
	sections sections
	code     *section // the part being read: hot or cold
	pending  node     // what the lines since the last node say about the next
	row      []string // the entry of the call-site table being read
}

func (b *body) read() {
	b.labels, b.tables = map[string]int32{}, map[int32][]string{}
	hot := b.function.symbol.section
	r := bodyReader{body: b, cursor: b.file.cursorAt(b.function), code: hot}
	r.sections = sections{known: b.file.sections.known, current: hot, previous: hot}
	for b.err == nil && r.next(b.function.end) {
		m, isMarker := r.marker()
		switch {
		case isMarker:
			r.readMarker(m)
		case r.kind == asmparse.BlankLine || r.kind == asmparse.CommentLine:
		case r.byUser():
			r.readUserLine()
		case r.kind == asmparse.InstructionLine:
			r.readInstruction(r.word, r.rest)
		case r.kind == asmparse.DirectiveLine:
			r.readDirective()
		case r.rest != "": // "1: call mcount"
			_, word, rest := r.syntax.Peek(r.rest)
			r.readInstruction(word, rest)
		default:
			r.readLabel()
		}
	}
}

func (r *bodyReader) add(kind nodeKind) *node {
	n := r.pending
	n.span, n.line, n.kind, n.fallsThrough = r.span, r.number, kind, true
	if n.lead == 0 {
		n.lead = n.start
	}
	r.nodes = append(r.nodes, n)
	r.pending = node{cold: n.cold, popped: n.popped}
	return &r.nodes[len(r.nodes)-1]
}

func (r *bodyReader) endLead() {
	if r.pending.lead == 0 {
		r.pending.lead = r.start
	}
}

func (r *bodyReader) readLabel() {
	r.pending.standsApart = r.pending.standsApart || !hasAnyPrefix(r.word, ".LBB", ".LBE", ".LBI", ".LVL")
	switch {
	case strings.Contains(r.word, ".cold") && len(r.nodes) > 0:
		r.code, r.coldSection, r.pending.cold = r.sections.current, r.sections.current, true
	case r.sections.current != r.code:
	case isCodeLabel(r.word):
		r.endLead()
		r.labels[r.word], r.pending.labelled = int32(len(r.nodes)), true
	case strings.HasPrefix(r.word, ".LEH"):
		r.labels[r.word] = int32(len(r.nodes))
	case strings.HasPrefix(r.word, patchAreaPrefix):
		r.endLead()
	}
}

func (r *bodyReader) readDirective() {
	r.pending.standsApart = r.pending.standsApart || r.word != ".loc" && r.word != ".file"
	switch {
	case r.sections.follow(r.word, r.rest), r.word == ".p2align":
		r.endLead()
	case r.sections.current.kind == exceptionSection:
		r.readCallSite()
	case r.word == ".cfi_startproc":
		r.hasCFI, r.pending.lead, r.pending.popped = true, 0, 0
	case r.word == ".cfi_escape":
		r.readArgumentSize()
	case r.word == ".cfi_restore_state" || strings.HasPrefix(r.word, ".cfi_def_cfa"):
		r.pending.restarts = r.pending.restarts || r.pending.labelled
	case r.word == ".loc":
	case (r.word == ".long" || r.word == ".quad" || r.file.target.DataSize(r.word) > 0) && !r.pending.labelled:
		r.readTableEntry()
	case r.file.target.Has(isa.AnnouncesHelper, r.line()):
		r.pending.effect, r.err = r.file.target.Effect(r.text(), r.syntax)
	}
}

// readTableEntry relies on gcc putting a jump table right after the jump that uses it.
func (r *bodyReader) readTableEntry() {
	last := int32(len(r.nodes) - 1)
	for last >= 0 && r.has(isa.IsBarrier, &r.nodes[last]) {
		last--
	}
	if isCodeLabel(strings.TrimPrefix(r.rest, "(")) && last >= 0 && r.nodes[last].kind == jumpNode && r.nodes[last].indirect {
		r.tables[last] = append(r.tables[last], firstName(r.rest))
	}
}

// readCallSite reads one field of an entry: start, length, landing pad. The fourth, the action, does not matter.
func (r *bodyReader) readCallSite() {
	name := firstName(r.rest)
	if len(r.row) == 0 && !strings.HasPrefix(name, ".LEHB") {
		return
	}
	r.row = append(r.row, name)
	if len(r.row) == 3 {
		if isCodeLabel(name) {
			r.regions = append(r.regions, region{r.row[0], r.row[1], name})
		}
		r.row = r.row[:0]
	}
}

func (r *bodyReader) readArgumentSize() {
	const argumentSize = "0x2e" // DW_CFA_GNU_args_size, followed by a ULEB128
	if bytes := asmparse.Arguments(r.rest); len(bytes) > 1 && bytes[0] == argumentSize {
		r.pending.popped = 0
		for i, text := range bytes[1:min(len(bytes), 5)] {
			value, _ := strconv.ParseUint(text, 0, 8)
			r.pending.popped |= int32(value&0x7f) << (7 * i)
		}
	}
}

func (r *bodyReader) readUserLine() {
	if last := len(r.nodes) - 1; last >= 0 && r.nodes[last].kind == userNode && !r.pending.labelled {
		r.nodes[last].end = r.end
		return
	}
	r.add(userNode)
}

func (r *bodyReader) readMarker(m marker) {
	n, at := r.add(markerNode), int32(len(r.nodes)-1)
	operand := r.markerOperand(m)
	if m.verb == "record" {
		r.macros = append(r.macros, &macro{node: at, operand: operand, register: m.register, origin: m.origin})
		effect, err := r.file.target.EffectOfLoad(m.register)
		n.effect = r.checked(n, effect, err)
		return
	}
	n.hook = &hook{node: at, exit: m.verb == "exit", operand: operand, origin: m.origin}
	r.hooks = append(r.hooks, n.hook)
}

// markerOperand reads what "%p0" prints: a symbol with no "$" before it, a register or a memory reference.
func (r *bodyReader) markerOperand(m marker) operand {
	name := m.name(r.file.target, r.function.syntax)
	if s := r.file.symbols[m.operand]; name == "" && s != nil && s.isFunction {
		name = s.name // though a register has that name too
	}
	if name == "" || strings.HasPrefix(name, anchorPrefix) {
		arg, ok, _ := r.file.target.Operand(m.operand, r.function.syntax)
		if !ok || m.isPlace && arg.Kind != isa.InMemory {
			r.err = r.errorf("the marker's operand %q is not a symbol, a register or a memory reference", m.operand)
			return operand{}
		}
		if m.isPlace {
			arg.Offset -= isa.PlaceOffset
		}
		name = arg.Symbol
		hasRegisters := arg.Base.Class != isa.NoRegister || arg.Index.Class != isa.NoRegister
		if name == "" || hasRegisters || arg.Offset != 0 || arg.Reference != isa.Direct || strings.HasPrefix(name, anchorPrefix) {
			return operand{arg: arg, text: m.operand, isPlace: m.isPlace}
		}
	}
	return operand{named: true, isPlace: m.isPlace, symbols: []*symbol{r.file.symbol(name)}}
}

func (r *bodyReader) readInstruction(mnemonic, operands string) {
	if r.pending.effect != nil { // a directive has announced it
		r.add(plainNode)
		return
	}
	flow, err := r.file.target.Flow(isa.Line{Text: r.text(), Mnemonic: mnemonic, Operands: operands, Syntax: r.function.syntax})
	n := r.add([...]nodeKind{
		isa.Continues: plainNode, isa.Jumps: jumpNode, isa.Calls: callNode, isa.Returns: returnNode, isa.Traps: trapNode,
	}[flow.Kind])
	n.effect = r.checked(n, flow.Effect, err)
	n.fallsThrough = flow.Kind == isa.Continues || flow.Kind == isa.Calls || flow.IsConditional
	switch {
	case n.kind == callNode && isCodeLabel(flow.Target):
		r.thunkCalls = append(r.thunkCalls, int32(len(r.nodes)-1))
	case n.kind != jumpNode && n.kind != callNode, isCodeLabel(flow.Target):
	case flow.Target == "":
		n.indirect = true
	default:
		n.becomeCallOf(r.file.symbol(flow.Target))
	}
}

func firstName(text string) string {
	for name := range asmparse.Names(text) {
		return name
	}
	return ""
}
