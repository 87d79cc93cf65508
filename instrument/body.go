package instrument

import (
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// body is one function of gcc's output as a control-flow graph, which the passes annotate.
type body struct {
	file     *file
	function *asmFunction
	mode
	unhooked bool  // it may have no hooks of its own, and then needs sites at its boundaries
	err      error // the first instruction that did not parse

	nodes   []node
	labels  map[string]int32 // code labels, as the index of the node that follows
	regions []region
	tables  map[int32][]string // the labels in the jump table of each indirect jump
	hooks   []*hook            // in the order of the input
	macros  []*macro
	hasCFI  bool

	coldSection *section
	thunkCalls  []int32 // calls of a label in the function, which goes on through a register

	predecessors graph
	hasValues    bool  // traceValues had to run
	entry        *hook // the function's own entry hook, once it stands at the first instruction or just after the prologue
}

// mode holds the options that say what a call of a hook means.
type mode struct{ skipsInlined, keepsHookCalls bool }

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
	effect  *isa.Effect
	detour  string  // the label that a tail jump goes to in place of its callee
	targets []int32 // successors other than the next node

	fallsThrough  bool
	tail          bool
	indirect      bool
	cold          bool
	labelled      bool
	standsApart   bool // more than debug information lies between it and the node before
	restarts      bool // the unwind state before it is not that of the node before
	landing       bool
	foreign       bool // entered from somewhere that the graph does not show
	inFrame       bool // of an indirect jump: the frame is still there, so it is no tail call
	pure          bool // it only sets a register
	setsVerbosity bool // it writes cwrap_log_verbosity
	split         bool // a conditional tail jump that has a site
	removed       bool
}

// region is a range of nodes whose exceptions go to one landing pad.
type region struct{ begin, end, pad string }

// becomeCallOf makes a jump a tail call.
func (n *node) becomeCallOf(callee *symbol) {
	n.tail, n.kind, n.callee = n.kind == jumpNode, callNode, callee
}

func (b *body) textOf(n *node) string {
	return strings.TrimSuffix(b.file.src[n.start:n.end], "\n")
}

func (b *body) lineOf(n *node) isa.Line {
	line := isa.Line{Text: b.textOf(n), Syntax: b.function.syntax}
	_, line.Mnemonic, line.Operands = b.function.syntax.Peek(line.Text)
	return line
}

// has reports a trait of one of gcc's own instructions.
func (b *body) has(trait isa.Trait, n *node) bool {
	return n.kind != userNode && b.file.target.Has(trait, b.lineOf(n))
}

// effectOf parses one of gcc's instructions.
func (b *body) effectOf(n *node) *isa.Effect {
	if n.effect == nil {
		effect, err := b.file.target.Effect(b.textOf(n), b.function.syntax)
		n.effect = b.checked(n, effect, err)
	}
	return n.effect
}

// checked notes an error from parsing a node, which ends the rewrite of the function. The effect is then unknown.
func (b *body) checked(n *node, effect *isa.Effect, err error) *isa.Effect {
	if err == nil {
		return effect
	}
	if b.err == nil {
		b.err = atLine(err, n.line)
	}
	return isa.UnknownEffect()
}

// userEffects returns the effect of each line of an asm statement. What does not parse is unknown, not an error.
func (b *body) userEffects(n *node) []*isa.Effect {
	var effects []*isa.Effect
	for text := range strings.SplitSeq(b.textOf(n), "\n") {
		if kind, word, _ := b.function.syntax.Peek(text); kind == asmparse.CommentLine || word == ".loc" || strings.HasPrefix(word, ".cfi_") {
			continue
		}
		e, err := b.file.target.Effect(text, b.function.syntax)
		if err != nil || e.IsCall {
			e = isa.UnknownEffect()
		}
		effects = append(effects, e)
	}
	return effects
}
