package instrument

import (
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// gcc chooses short branches and narrow jump tables by its own count of a function's bytes, and edits add to those.
// This pass counts again, and lengthens what might fall short. Every size is an upper bound, so every distance is one.
// It reads lines, and not nodes, since it also serves a function that is not understood.

const (
	// unknownSize stands for what an asm statement's macro or directive emits. It is more than any short form reaches.
	unknownSize = 1 << 21
	// literalPoolSize is allowed for the literals that follow a function.
	literalPoolSize = 1 << 16
	// exactRounds bounds the work where each longer branch puts one more out of range.
	exactRounds = 4
)

// position is a place in a function's code.
type position struct {
	section *section
	bytes   int // before it, with all branches short
	shorts  int // how many short branches come before it
}

type placedLine struct {
	span
	isa.Line
}

// shortBranch also stands for an instruction that takes a nearby address or loads a literal.
type shortBranch struct {
	placedLine
	position
	label  string
	reach  int
	long   string // its other form
	growth int
	isLong bool
}

type jumpTable struct {
	base   string
	reach  int
	labels []string
	lines  []placedLine // the code that reads it, and its entries
}

// measurer lays out one function with its edits.
type measurer struct {
	*cursor
	target   isa.Target
	relaxer  isa.Relaxer
	sections sections
	sizes    map[*section]int
	labels   map[string]position
	branches []shortBranch
	tables   []jumpTable
	recent   []placedLine // the last instructions
	grown    []int        // by how much the branches before each have grown

	mayUseMacros bool // so a word in an asm statement may stand for any amount of code
}

// keepInRange takes the edits of a function in order, and returns them with those that its branches and tables need.
func keepInRange(f *file, fn *asmFunction, edits []edit) []edit {
	relaxer, needed := f.target.(isa.Relaxer)
	if !needed || len(edits) == 0 {
		return edits
	}
	m := measurer{cursor: f.cursorAt(fn), target: f.target, relaxer: relaxer, sizes: map[*section]int{}, labels: map[string]position{}}
	m.mayUseMacros = f.mayDefineMacros
	m.sections = sections{known: f.sections.known, current: fn.symbol.section, previous: fn.symbol.section}
	m.measure(fn.end, edits)
	m.lengthenBranches()
	count := len(edits)
	for _, b := range m.branches {
		if b.isLong {
			edits = append(edits, replacement(b.span, b.long))
		}
	}
	for _, t := range m.tables {
		if m.tableFits(t) {
			continue
		}
		for _, line := range t.lines {
			edits = append(edits, replacement(line.span, relaxer.WidenTable(line.Line)))
		}
	}
	if len(edits) > count {
		sortEdits(edits)
	}
	return edits
}

func (m *measurer) measure(end int32, edits []edit) {
	for m.next(end) {
		isReplaced := false
		for ; len(edits) > 0 && edits[0].start < m.end; edits = edits[1:] {
			e := edits[0]
			isReplaced = isReplaced || e.end > e.start
			if e.kind == movedLabel {
				m.labels[firstName(e.text)] = m.here()
			}
			if !e.kind.isText() {
				e.text = m.target.Site(e.text)
			}
			m.sizes[m.sections.current] += m.sizeOfText(e.text)
		}
		switch {
		case isReplaced:
		case m.byUser() && m.kind != asmparse.CommentLine:
			m.measureUserLine()
		default:
			m.measureStatement(m.span, m.text())
		}
	}
}

// sizeOfText takes code that the rewriter has written.
func (m *measurer) sizeOfText(text string) (size int) {
	for text := range strings.Lines(text) {
		if kind, word, rest := m.syntax.Peek(strings.TrimSuffix(text, "\n")); kind == asmparse.InstructionLine {
			bytes, _ := m.relaxer.Size(isa.Line{Mnemonic: word, Operands: rest})
			size += bytes
		}
	}
	return size
}

func (m *measurer) here() position {
	return position{m.sections.current, m.sizes[m.sections.current], len(m.branches)}
}

func (m *measurer) measureUserLine() {
	for offset, text := range statements(m.text(), m.syntax) {
		start := m.start + int32(offset)
		m.measureStatement(span{start, start + int32(len(text))}, text)
	}
}

func (m *measurer) measureStatement(statement span, text string) {
	kind, word, rest := m.syntax.Peek(text)
	operands, _, _ := strings.Cut(rest, m.syntax.CommentMark())
	line := placedLine{statement, isa.Line{Text: text, Mnemonic: word, Operands: operands, Syntax: m.syntax}}
	switch kind {
	case asmparse.BlankLine, asmparse.CommentLine:
		return
	case asmparse.LabelLine:
		m.labels[word] = m.here()
		if rest != "" {
			offset := strings.LastIndex(text, rest)
			m.measureStatement(span{statement.start + int32(offset), statement.end}, text[offset:])
		}
		return
	case asmparse.DirectiveLine:
		if m.sections.follow(word, rest) || !m.byUser() && m.noteTableEntry(line) {
			return
		}
	default:
		m.noteInstruction(line)
	}
	size, ok := m.relaxer.Size(line.Line)
	if !ok || m.mayUseMacros && m.byUser() {
		size = unknownSize
	}
	m.sizes[m.sections.current] += size
}

func (m *measurer) noteInstruction(line placedLine) {
	if !m.target.Has(isa.IsBarrier, line.Line) {
		if len(m.recent) == m.relaxer.TableReaderLength() {
			m.recent = append(m.recent[:0], m.recent[1:]...)
		}
		m.recent = append(m.recent, line)
	}
	label, reach := m.relaxer.Reach(line.Line)
	if !isCodeLabel(label) && !strings.HasPrefix(label, literalPrefix) {
		return
	}
	long := m.relaxer.Lengthen(line.Line)
	growth := m.sizeOfText(long) - m.sizeOfText(line.Text)
	m.branches = append(m.branches, shortBranch{placedLine: line, position: m.here(), label: label, reach: reach, long: long, growth: growth})
}

func (m *measurer) noteTableEntry(line placedLine) bool {
	label, base, reach := m.relaxer.TableEntry(line.Line)
	if label == "" {
		return false
	}
	if len(m.tables) == 0 || m.tables[len(m.tables)-1].base != base {
		m.tables, m.recent = append(m.tables, jumpTable{base: base, reach: reach, lines: m.recent}), nil
	}
	t := &m.tables[len(m.tables)-1]
	t.labels, t.lines = append(t.labels, label), append(t.lines, line)
	return true
}

// lengthenBranches repeats until nothing changes. A late round counts all branches as long, so it is the last.
func (m *measurer) lengthenBranches() {
	m.grown = make([]int, len(m.branches)+1)
	for round, changed := 0, true; changed; round++ {
		for i, b := range m.branches {
			m.grown[i+1] = m.grown[i]
			if b.isLong || round >= exactRounds {
				m.grown[i+1] += b.growth
			}
		}
		changed = false
		for i := range m.branches {
			if b := &m.branches[i]; !b.isLong && !m.reaches(b.position, b.label, b.reach) {
				b.isLong, changed = true, true
			}
		}
	}
}

// reaches is true of a label in another section, since only the linker knows that distance.
func (m *measurer) reaches(from position, label string, reach int) bool {
	to, found := m.labels[label]
	if !found && strings.HasPrefix(label, literalPrefix) {
		to = position{from.section, m.sizes[from.section] + literalPoolSize, len(m.branches)}
	}
	distance := to.bytes + m.grown[to.shorts] - from.bytes - m.grown[from.shorts]
	return to.section != from.section || -reach <= distance && distance < reach
}

func (m *measurer) tableFits(t jumpTable) bool {
	base, found := m.labels[t.base]
	for _, label := range t.labels {
		if found && !m.reaches(base, label, t.reach) {
			return false
		}
	}
	return true
}
