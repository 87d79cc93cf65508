// Package asmparse reads the GNU assembly that gcc writes: for x86-64, in AT&T or Intel syntax, and for aarch64.
//
// It offers three views of a line, in order of cost. Peek finds its first word. ParseLine builds a syntax tree
// that prints back to the same bytes. Instruction.Decode gives a meaning that is the same in both syntaxes of x86-64,
// and Instruction.DecodeAArch64 gives that of an aarch64 instruction.
package asmparse

import "strings"

// Syntax is an assembly dialect.
type Syntax uint8

// The dialects. On x86-64, the directives .att_syntax and .intel_syntax select one of the first two.
const (
	ATT Syntax = iota
	Intel
	AArch64
)

// Token is a piece of source text together with the space and comments before it. An absent token is empty.
type Token string

// Text returns the token without what comes before it.
func (t Token) Text() string { return string(t[spaceLength(string(t)):]) }

// File is a whole assembly file. Its last line is what follows the last newline.
type File struct {
	Lines []*Line
}

// Line is one line, without its newline.
type Line struct {
	Statements []*Statement `parser:"@@*"`
	End        Token        `parser:"@End"` // trailing space and comment
}

// Statement has exactly one field set.
type Statement struct {
	Label       Token        `parser:"  @Label"` // with its colon
	Semicolon   Token        `parser:"| @Semicolon"`
	Directive   *Directive   `parser:"| @@"`
	Instruction *Instruction `parser:"| @@"`
}

// Directive is a pseudo-operation, or an assignment, in which Name is the symbol and Arguments starts with "=".
type Directive struct {
	Name      Token `parser:"@Directive"`
	Arguments Token `parser:"@Arguments?"`
}

// Instruction is a machine instruction, with its operands in the order written.
type Instruction struct {
	Prefixes []Token        `parser:"@Prefix*"`
	Mnemonic Token          `parser:"@Mnemonic"`
	First    *Operand       `parser:"(@@"`
	Rest     []*NextOperand `parser:"@@*)?"`
}

// NextOperand is an operand after the first.
type NextOperand struct {
	Comma   Token    `parser:"@Comma"`
	Operand *Operand `parser:"@@"`
}

// Operand is a register, an immediate, a memory reference or a branch target.
type Operand struct {
	Modifiers   []Token  `parser:"@Modifier*"` // "*", "$", "%fs:", "QWORD", "PTR", "OFFSET", "FLAT:"; "#", ":lo12:", "lsl"
	Value       *Expr    `parser:"(@@?"`
	Address     *Address `parser:"@@?"`
	Bracket     *Bracket `parser:"@@?"`
	Decorations []Token  `parser:"@Decoration*)!"` // "{%k1}", "{z}", "{rn-sae}"; "!", "/z", the "[1]" after a list
}

// Address is the parenthesised part of a memory reference in AT&T syntax.
type Address struct {
	Open       Token `parser:"@AddressOpen"`
	Base       Token `parser:"@Register?"`
	IndexComma Token `parser:"(@Comma"`
	Index      Token `parser:"@Register?"`
	ScaleComma Token `parser:"(@Comma"`
	Scale      Token `parser:"@Number)?)?"`
	Close      Token `parser:"@Close"`
}

// Bracket is the bracketed part of a memory reference in Intel syntax. On aarch64 it is a memory reference,
// the index of a lane, or a list of registers in braces.
type Bracket struct {
	Open  Token        `parser:"@BracketOpen"`
	Inner *Operand     `parser:"@@"`
	Rest  []*NextInner `parser:"@@*"` // only on aarch64
	Close Token        `parser:"@BracketClose"`
}

// NextInner is an operand in a Bracket after the first.
type NextInner struct {
	Comma   Token    `parser:"@InnerComma"`
	Operand *Operand `parser:"@@"`
}

// Expr is a sequence of terms and operators. It does not group them by precedence.
type Expr struct {
	First *Term       `parser:"@@"`
	Rest  []*NextTerm `parser:"@@*"`
}

// NextTerm is a term after the first.
type NextTerm struct {
	Operator Token `parser:"@(Sign | Operator)"`
	Term     *Term `parser:"@@"`
}

// Term is a register, number, symbol or parenthesised expression.
type Term struct {
	Signs    []Token `parser:"@Sign*"`
	Register Token   `parser:"( @Register"`
	Number   Token   `parser:"| @Number"`
	Symbol   Token   `parser:"| @Symbol"`
	Open     Token   `parser:"| @Open"`
	Group    *Expr   `parser:"  @@"`
	Close    Token   `parser:"  @Close )"`
	Reloc    Token   `parser:"@Reloc?"` // "@PLT"
}

// String returns the text that the file was parsed from.
func (f *File) String() string {
	var p printer
	for i, line := range f.Lines {
		if i > 0 {
			p.tokens("\n")
		}
		p.line(line)
	}
	return p.String()
}

// String returns the text that the line was parsed from.
func (l *Line) String() string {
	var p printer
	p.line(l)
	return p.String()
}

type printer struct{ strings.Builder }

func (p *printer) tokens(tokens ...Token) {
	for _, token := range tokens {
		p.WriteString(string(token))
	}
}

func (p *printer) line(line *Line) {
	for _, statement := range line.Statements {
		p.tokens(statement.Label, statement.Semicolon)
		if directive := statement.Directive; directive != nil {
			p.tokens(directive.Name, directive.Arguments)
		}
		if instruction := statement.Instruction; instruction != nil {
			p.tokens(instruction.Prefixes...)
			p.tokens(instruction.Mnemonic)
			p.operand(instruction.First)
			for _, next := range instruction.Rest {
				p.tokens(next.Comma)
				p.operand(next.Operand)
			}
		}
	}
	p.tokens(line.End)
}

func (p *printer) operand(operand *Operand) {
	if operand == nil {
		return
	}
	p.tokens(operand.Modifiers...)
	p.expr(operand.Value)
	if a := operand.Address; a != nil {
		p.tokens(a.Open, a.Base, a.IndexComma, a.Index, a.ScaleComma, a.Scale, a.Close)
	}
	if bracket := operand.Bracket; bracket != nil {
		p.tokens(bracket.Open)
		p.operand(bracket.Inner)
		for _, next := range bracket.Rest {
			p.tokens(next.Comma)
			p.operand(next.Operand)
		}
		p.tokens(bracket.Close)
	}
	p.tokens(operand.Decorations...)
}

func (p *printer) expr(expr *Expr) {
	if expr == nil {
		return
	}
	p.term(expr.First)
	for _, next := range expr.Rest {
		p.tokens(next.Operator)
		p.term(next.Term)
	}
}

func (p *printer) term(term *Term) {
	p.tokens(term.Signs...)
	p.tokens(term.Register, term.Number, term.Symbol, term.Open)
	p.expr(term.Group)
	p.tokens(term.Close, term.Reloc)
}
