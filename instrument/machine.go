package instrument

import (
	"math"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/asmparse"
)

// machine runs instructions on what is known.
//
// A store through an unknown pointer leaves the stack slots alone. gcc passes a hook a constant, so a slot that
// feeds one is a spill slot, and those have no address but their offset from the stack or frame pointer.
type machine struct {
	state
	*values
	file *file
}

func (m *machine) run(e *effect) {
	switch e.action {
	case copies:
		m.write(e.Args[0], e.width, m.read(e.Args[1]))
		m.noteEscape(e)
	case copiesIf:
		m.write(e.Args[0], e.width, m.join(m.read(e.Args[0]), m.read(e.Args[1])))
	case takesAddress:
		m.write(e.Args[0], e.width, m.address(e.Args[1]))
		m.noteEscape(e)
	case adds, subtracts, masks:
		m.write(e.Args[0], e.width, m.calculate(e))
	case exchanges:
		first, second := m.read(e.Args[0]), m.read(e.Args[1])
		m.clobberResults(e)
		if e.Args[0].Kind == asmparse.Register && e.Args[1].Kind == asmparse.Register {
			m.write(e.Args[0], e.width, second)
			m.write(e.Args[1], e.width, first)
		}
	case pushes:
		content := m.read(e.Args[0])
		m.registers[rsp] = m.registers[rsp].plus(-8)
		m.write(stackTop(), 8, content)
	case pops:
		content := m.read(stackTop())
		m.registers[rsp] = m.registers[rsp].plus(8)
		m.write(e.Args[0], 8, content)
	case leavesFrame:
		m.registers[rsp], m.registers[rbp] = m.registers[rbp].plus(8), value{}
	default:
		m.clobberResults(e)
	}
}

func stackTop() asmparse.Arg { return asmparse.Arg{Kind: asmparse.Memory, Base: x86asm.RSP} }

// clobberResults forgets all that an instruction might write.
func (m *machine) clobberResults(e *effect) {
	switch e.action {
	case unknownAction:
		m.state = state{}
	case fills:
		if start := m.registers[rdi]; start.onStack() {
			m.store(start, math.MaxInt32, value{})
		}
	}
	for _, arg := range e.Args[:e.results] {
		m.write(arg, e.width, value{})
	}
	m.clobber(e.implicit)
}

// runUnknown runs what may do anything, except lose the frame: gcc demands that of asm statements too.
func (m *machine) runUnknown(effects ...*effect) {
	stack, frame := m.registers[rsp], m.registers[rbp]
	for _, e := range effects {
		m.clobberResults(e)
	}
	if m.registers[rsp] = stack; frame.onStack() {
		m.registers[rbp] = frame
	}
}

func (m *machine) call() {
	m.clobber(callerSaved)
	m.forget(func(place value) bool { return place.kind == inVector })
}

func (m *machine) noteEscape(e *effect) {
	if number, size := general(e.Args[0].Reg); size == 8 && number != rsp && m.registers[number].onStack() {
		m.escaped[m.registers[number]] = true
		m.store(m.registers[number], 8, value{})
	}
}

func (m *machine) calculate(e *effect) value {
	left, right := m.read(e.Args[0]), e.Args[1]
	constant := right.Kind == asmparse.Immediate && right.Symbol == "" && !right.Complex
	switch {
	case e.action == adds && constant:
		return left.plus(right.Offset)
	case e.action == adds:
		return sum(left, m.read(right))
	case e.action == subtracts && constant:
		return left.plus(-right.Offset)
	case e.action == masks && constant && left.kind == inFrame && e.Args[0].Reg == x86asm.RSP:
		return value{kind: inAlignedFrame}
	}
	return value{}
}

// sum adds two values. All that is ever added to a GOT-relative one is the address of the GOT.
func sum(a, b value) value {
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

func (m *machine) register(reg x86asm.Reg) value {
	if number, size := general(reg); size == 8 {
		return m.registers[number]
	}
	if number, size := vector(reg); size > 0 {
		return m.load(value{inVector, int32(number)})
	}
	return value{}
}

func (m *machine) constant(arg asmparse.Arg) value {
	if arg.Symbol == "" || arg.Minus != "" || arg.Complex || strings.HasPrefix(arg.Symbol, ".L") && !m.file.mayBeTag(arg.Symbol) {
		return value{}
	}
	s := m.file.symbol(arg.Symbol)
	if s.isObject && !strings.HasPrefix(s.name, "__func__") || s.name == "_GLOBAL_OFFSET_TABLE_" {
		return value{}
	}
	if arg.Reloc == "" {
		return m.of(addressOf, s).plus(arg.Offset)
	} else if arg.Offset != 0 {
		return value{}
	}
	switch arg.Reloc {
	case "PLT":
		return m.of(addressOf, s)
	case "GOTOFF", "PLTOFF":
		return m.of(gotOffsetOf, s)
	case "GOT", "GOTPLT", "GOTPCREL":
		return m.of(gotEntryOf, s)
	}
	return value{}
}

// address returns where a memory operand points.
func (m *machine) address(arg asmparse.Arg) value {
	switch {
	case arg.Kind != asmparse.Memory || arg.Complex || arg.Segment == x86asm.FS || arg.Segment == x86asm.GS:
	case arg.Index != 0:
		if arg.Scale == 1 && arg.Offset == 0 && arg.Symbol == "" {
			return sum(m.register(arg.Base), m.register(arg.Index))
		}
	case arg.Base == 0 || arg.Base == x86asm.RIP:
		return m.constant(arg)
	case arg.Symbol == "":
		return m.register(arg.Base).plus(arg.Offset)
	}
	return value{}
}

func (m *machine) read(arg asmparse.Arg) value {
	switch arg.Kind {
	case asmparse.Register:
		return m.register(arg.Reg)
	case asmparse.Immediate:
		return m.constant(arg)
	}
	place := m.address(arg)
	if place.kind == gotEntryOf {
		return value{addressOf, place.n}
	}
	return m.load(place)
}

func (m *machine) write(arg asmparse.Arg, width int, content value) {
	if number, size := general(arg.Reg); size > 0 {
		// Code without PIC loads an address with a 32-bit move.
		if size < 4 || size == 4 && content.kind != addressOf && content.kind != placeIn {
			content = value{}
		}
		m.registers[number] = content
		return
	}
	if number, size := vector(arg.Reg); size > 0 {
		m.store(value{inVector, int32(number)}, width, content)
		return
	}
	switch place := m.address(arg); {
	case place.onStack() && m.escaped[place]:
		m.store(place, width, value{})
	case place.onStack():
		m.store(place, width, content)
	case arg.Base == x86asm.RSP && arg.Index == 0 && !m.registers[rbp].onStack():
		m.forget(value.onStack) // it may be any slot
	}
}
