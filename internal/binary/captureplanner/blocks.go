package captureplanner

import "cwrap/internal/format/captureplan"

// The bounds on what one value shows.
const (
	maxElements      = 8
	maxInnerElements = 4 // of a container in another
	maxLists         = 3 // containers inside each other
	maxCode          = 4096
)

// mayBranch reports whether there is room for another container or pointee, and a runtime that can capture it.
func (p *valuePlan) mayBranch() bool {
	if !p.module.runtime.CanBranch {
		p.module.lacksBranches = true
		return false
	}
	return p.nesting < captureplan.MaxNesting-2 && p.lists < maxLists && p.codeBefore+len(p.code) < maxCode
}

// block plans a part of the value that is captured and printed on a condition, or several times.
func (p *valuePlan) block(plan func(*valuePlan)) *valuePlan {
	inner := *p
	inner.code, inner.pieces = nil, nil
	inner.nesting++
	inner.codeBefore += len(p.code)
	plan(&inner)
	return &inner
}

// choose shows the case with an index, or "?" if there is none.
func (p *valuePlan) choose(index captureplan.Code, cases ...func(*valuePlan)) {
	if index == nil {
		p.literal("?")
		return
	}
	piece := captureplan.Piece{Format: captureplan.Choice, Bits: 64}
	var blocks []captureplan.Code
	before := p.codeBefore
	for _, plan := range cases {
		inner := p.block(plan)
		p.codeBefore += len(inner.code)
		blocks, piece.Blocks = append(blocks, inner.code), append(piece.Blocks, inner.pieces)
	}
	p.codeBefore = before
	p.code = append(p.code, index.Choose(blocks...)...)
	p.pieces = append(p.pieces, piece)
}

// saying is a case that captures nothing.
func saying(text string) func(*valuePlan) { return func(p *valuePlan) { p.literal(text) } }

func (p *valuePlan) elementLimit() uint64 {
	if p.lists > 0 {
		return maxInnerElements
	}
	return maxElements
}

// traversal says how to visit a container's elements with a cursor, such as a pointer to a node.
type traversal struct {
	count, first captureplan.Code
	next         func(cursor captureplan.Code) captureplan.Code
	element      func(p *valuePlan, cursor captureplan.Code)
}

func (p *valuePlan) list(walk traversal) {
	variable, limit := p.lists, p.elementLimit()
	cursor := captureplan.Variable(variable)
	inner := p.block(func(p *valuePlan) {
		p.lists++
		walk.element(p, cursor)
		p.code = append(p.code, walk.next(cursor).Store(variable)...)
	})
	p.code = append(p.code, walk.first.Store(variable)...)
	p.code = append(p.code, walk.count.Repeat(byte(limit), inner.code)...)
	p.pieces = append(p.pieces, captureplan.Piece{Format: captureplan.List, Bits: limit, Blocks: [][]captureplan.Piece{inner.pieces}})
}

// number shows the lowest bits of a value.
func (p *valuePlan) number(format captureplan.Format, value captureplan.Code, bits uint64) {
	p.code = append(p.code, value.Number(bits)...)
	p.pieces = append(p.pieces, captureplan.Piece{Format: format, Bits: bits})
}
