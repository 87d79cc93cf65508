package instrument

import (
	"math"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// machine runs instructions on what is known.
//
// A store through an unknown pointer leaves the stack slots alone. gcc passes a hook a constant, so a slot that
// feeds one is a spill slot, and those have no address but their offset from the stack or frame pointer.
type machine struct {
	state
	*values
	file   *file
	syntax asmparse.Syntax
	*isa.Convention
}

func (m *machine) run(e *isa.Effect) {
	switch e.Action {
	case isa.Copies:
		m.write(e.Operands[0], e.Width, m.read(e.Operands[1]))
		m.noteEscape(e)
	case isa.CopiesIf:
		m.write(e.Operands[0], e.Width, m.join(m.read(e.Operands[len(e.Operands)-2]), m.read(e.Operands[len(e.Operands)-1])))
	case isa.TakesAddress:
		m.write(e.Operands[0], e.Width, m.address(e.Operands[1]))
		m.noteEscape(e)
	case isa.Adds, isa.Subtracts, isa.Masks:
		m.write(e.Operands[0], e.Width, m.calculate(e))
	case isa.Exchanges:
		first, second := m.read(e.Operands[0]), m.read(e.Operands[1])
		m.clobberResults(e)
		if e.Operands[0].Kind == isa.InRegister && e.Operands[1].Kind == isa.InRegister {
			m.write(e.Operands[0], e.Width, second)
			m.write(e.Operands[1], e.Width, first)
		}
	case isa.Pushes:
		content := m.read(e.Operands[0])
		m.registers[m.Stack] = m.registers[m.Stack].plus(-8)
		m.write(m.stackTop(), 8, content)
	case isa.Pops:
		content := m.read(m.stackTop())
		m.registers[m.Stack] = m.registers[m.Stack].plus(8)
		m.write(e.Operands[0], 8, content)
	case isa.LeavesFrame:
		m.registers[m.Stack], m.registers[m.Frame] = m.registers[m.Frame].plus(8), value{}
	case isa.SetsNumber:
		m.registers[e.Operands[0].Register.Number] = value{plainNumber, int32(e.Operands[1].Offset)}
	case isa.Sequence:
		for _, step := range e.Steps {
			m.run(step)
		}
	default:
		m.clobberResults(e)
	}
}

func (m *machine) stackTop() isa.Operand {
	return isa.Operand{Kind: isa.InMemory, Base: m.StackPointer}
}

// clobberResults forgets all that an instruction might write.
func (m *machine) clobberResults(e *isa.Effect) {
	switch e.Action {
	case isa.Unknown:
		m.state = state{}
	case isa.Fills:
		if start := m.registers[e.FillRegister]; start.onStack() {
			m.store(start, math.MaxInt32, value{})
		}
	}
	for _, arg := range e.Operands[:e.Results] {
		m.write(arg, e.Width, value{})
	}
	m.clobber(e.Implicit)
}

// runUnknown runs what may do anything, except lose the frame: gcc demands that of asm statements too.
func (m *machine) runUnknown(effects ...*isa.Effect) {
	stack, frame := m.registers[m.Stack], m.registers[m.Frame]
	for _, e := range effects {
		m.clobberResults(e)
	}
	m.registers[m.Stack] = stack
	if frame.onStack() {
		m.registers[m.Frame] = frame
	}
}

func (m *machine) call() {
	m.clobber(m.CallerSaved)
	m.forget(func(place value) bool { return place.kind == inVector && m.KeptVectors&(1<<place.n) == 0 })
}

func (m *machine) noteEscape(e *isa.Effect) {
	result := e.Operands[0].Register
	if address := m.register(result); address.onStack() && !result.IsWhole(m.Stack) {
		m.escaped[address] = true
		m.store(address, 8, value{})
	}
}

func (m *machine) calculate(e *isa.Effect) value {
	left, right := m.read(e.Operands[len(e.Operands)-2]), e.Operands[len(e.Operands)-1]
	constant := right.Kind == isa.Immediate && right.Symbol == "" && !right.IsOpaque
	switch {
	case e.Action == isa.Adds && constant:
		return left.plus(right.Offset)
	case e.Action == isa.Adds:
		return sum(left, m.read(right))
	case e.Action == isa.Subtracts && constant:
		return left.plus(-right.Offset)
	case e.Action == isa.Subtracts && m.read(right).kind == plainNumber && left.onStack():
		return left.plus(-int64(m.read(right).n))
	case e.Action == isa.Masks && constant && left.kind == inFrame && e.Operands[0].Register.IsWhole(m.Stack):
		return value{kind: inAlignedFrame}
	}
	return value{}
}

// sum adds two values. All that is ever added to a GOT-relative one is the address of the GOT.
func sum(a, b value) value {
	if a.onStack() && b.kind == plainNumber {
		return a.plus(int64(b.n))
	}
	if b.kind != unknownValue {
		a, b = b, a
	}
	switch {
	case b.kind != unknownValue:
	case a.kind == gotOffsetOf:
		return value{addressOf, a.n}
	case a.kind == gotEntryOf:
		return a
	}
	return value{}
}

func (m *machine) register(r isa.Register) value {
	switch {
	case r.Class == isa.General && r.Size == isa.WordSize:
		return m.registers[r.Number]
	case r.Class == isa.Vector:
		return m.load(value{inVector, int32(r.Number)})
	}
	return value{}
}

// literal returns the place of a literal, which is to the address in it as an entry of the GOT is.
func (m *machine) literal(content string) value {
	arg, ok, _ := m.file.target.Operand(content, m.syntax)
	if !ok || m.file.literals[arg.Symbol] != "" {
		return value{}
	}
	if arg.Kind == isa.InRegister { // a symbol with such a name
		arg = isa.Operand{Symbol: strings.TrimSpace(content)}
	}
	address := m.constant(arg)
	if symbols := m.symbols(address); symbols != nil {
		return m.of(gotEntryOf, symbols...)
	}
	return value{}
}

func (m *machine) constant(arg isa.Operand) value {
	if arg.Reference == isa.LowBits {
		arg.Reference = isa.Direct
	}
	if strings.HasPrefix(arg.Symbol, ".L") && !arg.IsOpaque && arg.Reference == isa.Direct {
		if place, found := m.file.anchors.places[arg.Symbol]; found {
			return value{inBlock, place}.plus(arg.Offset)
		}
		if content, found := m.file.literals[arg.Symbol]; found {
			return m.literal(content).plus(arg.Offset)
		}
	}
	if arg.Symbol == "" || arg.IsOpaque || strings.HasPrefix(arg.Symbol, ".L") && !m.file.mayBeTag(arg.Symbol) {
		return value{}
	}
	s := m.file.symbol(arg.Symbol)
	if s.isObject && !strings.HasPrefix(s.name, "__func__") || s.name == "_GLOBAL_OFFSET_TABLE_" {
		return value{}
	}
	switch {
	case arg.Reference == isa.Direct:
		return m.of(addressOf, s).plus(arg.Offset)
	case arg.Offset != 0:
	case arg.Reference == isa.ViaPLT:
		return m.of(addressOf, s)
	case arg.Reference == isa.GOTOffset:
		return m.of(gotOffsetOf, s)
	case arg.Reference == isa.GOTEntry:
		return m.of(gotEntryOf, s)
	}
	return value{}
}

// address returns where a memory operand points.
func (m *machine) address(arg isa.Operand) value {
	switch {
	case arg.Kind != isa.InMemory || arg.IsOpaque || arg.IsThreadLocal:
	case arg.Index.Class != isa.NoRegister:
		if arg.Scale == 1 && arg.Offset == 0 && arg.Symbol == "" {
			return sum(m.register(arg.Base), m.register(arg.Index))
		}
	case arg.Base.Class == isa.NoRegister || arg.Base.Class == isa.ProgramCounter || arg.Reference == isa.LowBits:
		return m.constant(arg)
	case arg.Symbol == "":
		return m.register(arg.Base).plus(arg.Offset)
	}
	return value{}
}

func (m *machine) read(arg isa.Operand) value {
	switch arg.Kind {
	case isa.InRegister:
		return m.register(arg.Register)
	case isa.Immediate:
		return m.constant(arg)
	}
	place := m.address(arg)
	if place.kind == gotEntryOf {
		return value{addressOf, place.n}
	}
	return m.load(place)
}

func (m *machine) write(arg isa.Operand, width int, content value) {
	switch r := arg.Register; r.Class {
	case isa.General:
		// Code without PIC loads an address with a 32-bit move.
		fits := r.Size == isa.WordSize || r.Size == 4 && (content.kind == addressOf || content.kind == placeIn)
		if !fits {
			content = value{}
		}
		m.registers[r.Number] = content
		return
	case isa.Vector:
		m.store(value{inVector, int32(r.Number)}, width, content)
		return
	}
	switch place := m.address(arg); {
	case place.onStack() && m.escaped[place]:
		m.store(place, width, value{})
	case place.onStack():
		m.store(place, width, content)
	case arg.Base.IsWhole(m.Stack) && arg.Index.Class == isa.NoRegister && !m.registers[m.Frame].onStack():
		m.forget(value.onStack) // it may be any slot
	}
}
