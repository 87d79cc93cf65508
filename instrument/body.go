package instrument

import (
	"strconv"
	"strings"

	"cwrap/asmparse"
)

// function is one unit while the passes work on it.
type function struct {
	*plan
	unit     *unit
	unhooked bool // it may have no hooks of its own, and then needs sites at its boundaries
	err      error

	nodes   []node
	labels  map[string]int32 // code labels, as the index of the node that follows
	regions []region
	tables  map[int32][]string // the labels in the jump table of each indirect jump
	hooks   []*hook            // in the order of the input
	macros  []*macro
	hasCFI  bool

	predecessors graph
	values       *values // nil unless traceValues had to run
	changes      []edit  // in any order
	entry        *hook   // the function's own entry hook, once it stands at the first instruction or just after the prologue
	stubs        []*lookup
	stubsByKey   map[string]*lookup
}

type nodeKind uint8

const (
	plainNode nodeKind = iota
	jumpNode           // within the function, or to a place that only dataflow can tell
	callNode           // with tail set, a jump to another function
	returnNode
	trapNode
	markerNode
	userNode // a whole asm statement
	hubNode  // stands between the computed jumps and their targets, to keep the edges few
)

// node is one instruction, marker or asm statement.
type node struct {
	span
	lead    int32 // where code can go that only the node before leads into: before any label or alignment
	line    int32
	popped  int32 // the bytes of arguments that the unwinder pops on the way to a landing pad
	kind    nodeKind
	callee  *symbol // of a call, if known
	hook    *hook
	effect  *effect
	targets []int32 // successors other than the next node

	fallsThrough bool
	tail         bool
	indirect     bool
	cold         bool
	labelled     bool
	restarts     bool // the unwind state before it is not that of the node before
	landing      bool
	foreign      bool // entered from somewhere that the graph does not show
	inFrame      bool // of an indirect jump: the frame is still there, so it is no tail call
	pure         bool // it only sets a register
	split        bool // a conditional tail jump that has a site
	removed      bool
}

// region is a range of nodes whose exceptions go to one landing pad.
type region struct{ begin, end, pad string }

type bodyReader struct {
	*function
	*cursor
	sections sections
	code     *section // the part being read: hot or cold
	pending  node     // what the lines since the last node say about the next
	row      []string // the entry of the call-site table being read
}

func (f *function) readBody() {
	f.labels, f.tables = map[string]int32{}, map[int32][]string{}
	hot := f.unit.symbol.section
	r := bodyReader{function: f, cursor: f.cursorAt(f.unit), code: hot}
	r.sections = sections{known: f.file.sections.known, current: hot, previous: hot}
	for f.err == nil && r.next(f.unit.end) {
		switch m, isMarker := r.marker(); {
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
			_, word, rest := asmparse.Peek(r.rest)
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
	switch {
	case strings.Contains(r.word, ".cold") && len(r.nodes) > 0:
		r.code, r.pending.cold = r.sections.current, true
	case r.sections.current != r.code:
	case isCodeLabel(r.word):
		r.endLead()
		r.labels[r.word], r.pending.labelled = int32(len(r.nodes)), true
	case strings.HasPrefix(r.word, ".LEH"):
		r.labels[r.word] = int32(len(r.nodes))
	case strings.HasPrefix(r.word, ".LPFE"): // a patchable area must stay in one piece
		r.endLead()
	}
}

func (r *bodyReader) readDirective() {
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
	case (r.word == ".long" || r.word == ".quad") && isCodeLabel(r.rest) && !r.pending.labelled:
		// gcc puts a jump table right after the jump that uses it.
		if last := int32(len(r.nodes) - 1); last >= 0 && r.nodes[last].kind == jumpNode && r.nodes[last].indirect {
			r.tables[last] = append(r.tables[last], firstName(r.rest))
		}
	}
}

// readCallSite reads one field of an entry: start, length, landing pad. The fourth, the action, does not matter.
func (r *bodyReader) readCallSite() {
	name := firstName(r.rest)
	if len(r.row) == 0 && !strings.HasPrefix(name, ".LEHB") {
		return
	}
	if r.row = append(r.row, name); len(r.row) == 3 {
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
	operand := r.markerOperand(n, m)
	if m.verb == "record" {
		r.macros = append(r.macros, &macro{node: at, operand: operand, register: m.register, origin: m.origin})
		n.effect = r.decode(n, "lea "+m.register+", [rip]", asmparse.Intel)
		return
	}
	n.hook = &hook{node: at, exit: m.verb == "exit", operand: operand, origin: m.origin}
	r.hooks = append(r.hooks, n.hook)
}

// markerOperand reads what "%p0" prints: a symbol with no "$" before it, a register or a memory reference.
func (r *bodyReader) markerOperand(n *node, m marker) operand {
	name := m.name(r.unit.syntax)
	if name == "" {
		e := r.decode(n, "push "+m.operand, r.unit.syntax)
		if r.err != nil || len(e.Args) != 1 || m.isPlace && e.Args[0].Kind != asmparse.Memory {
			r.err = r.errorf("the marker's operand %q is not a symbol, a register or a memory reference", m.operand)
			return operand{}
		}
		arg := e.Args[0]
		if m.isPlace {
			arg.Offset -= placeOffset
		}
		if name = arg.Symbol; name == "" || arg.Base != 0 || arg.Index != 0 || arg.Offset != 0 || arg.Reloc != "" {
			return operand{arg: arg, text: m.operand, isPlace: m.isPlace}
		}
	}
	return operand{named: true, isPlace: m.isPlace, symbols: []*symbol{r.file.symbol(name)}}
}

func (r *bodyReader) readInstruction(mnemonic, operands string) {
	for asmparse.IsPrefix(mnemonic) && operands != "" {
		_, mnemonic, operands = asmparse.Peek(strings.TrimPrefix(operands, ";"))
	}
	switch {
	case mnemonic == "ret" || mnemonic == "retq" || mnemonic == "iretq" || mnemonic == "uiret":
		r.add(returnNode).fallsThrough = false
	case mnemonic == "ud2":
		r.add(trapNode).fallsThrough = false
	case mnemonic == "call" || mnemonic == "callq":
		r.readTarget(r.add(callNode), operands)
	case strings.HasPrefix(mnemonic, "j") || mnemonic == "xbegin":
		n := r.add(jumpNode)
		n.fallsThrough = mnemonic != "jmp" && mnemonic != "jmpq"
		r.readTarget(n, operands)
	default:
		r.add(plainNode)
	}
}

// readTarget finds what a call or jump leads to. Only unusual forms are parsed.
func (r *bodyReader) readTarget(n *node, operand string) {
	name := soleName(operand, r.unit.syntax)
	if name == "" && (strings.Contains(operand, "@GOTPCREL") || r.unit.syntax == asmparse.Intel || !strings.HasPrefix(operand, "*")) {
		if e := r.effectOf(n); len(e.Args) == 1 && (e.Args[0].Kind == asmparse.Immediate || e.Args[0].Reloc == "GOTPCREL") {
			name = plainName(e.Args[0].Symbol)
		}
	}
	register, viaThunk := strings.CutPrefix(name, "__x86_indirect_thunk_")
	switch {
	case isCodeLabel(name):
	case name == "__x86_return_thunk":
		n.kind = returnNode
	case viaThunk:
		n.indirect, n.effect = true, r.decode(n, "call "+register, asmparse.Intel)
	case name == "":
		n.indirect = true
	default:
		n.tail, n.kind, n.callee = n.kind == jumpNode, callNode, r.file.symbol(name)
	}
}

func (f *function) textOf(n *node) string {
	return strings.TrimSuffix(f.file.src[n.start:n.end], "\n")
}

// words returns a node's mnemonic and operands.
func (f *function) words(n *node) (mnemonic, operands string) {
	_, mnemonic, operands = asmparse.Peek(f.textOf(n))
	return mnemonic, operands
}

func (f *function) is(n *node, mnemonic string) bool {
	word, _ := f.words(n)
	return n.kind != userNode && word == mnemonic
}

func firstName(text string) string {
	for name := range asmparse.Names(text) {
		return name
	}
	return ""
}
