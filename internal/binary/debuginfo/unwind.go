package debuginfo

import (
	"cmp"
	"slices"
	"sort"

	"cwrap/internal/base/cursor"
	"cwrap/internal/binary/cpu"
)

// columns is how many registers unwinding follows: the general ones and the program counter, of any processor.
const columns = uint64(cpu.PC) + 1

// Registers holds those of a frame's general registers that are known, by their DWARF numbers.
type Registers struct {
	// SignatureBits adds to those of the processor, for a kernel whose addresses are shorter than 48 bits.
	SignatureBits uint64

	values [columns]uint64
	known  uint64
}

// Get returns a register.
func (r *Registers) Get(number cpu.Register) (value uint64, known bool) {
	if uint64(number) >= columns {
		return 0, false
	}
	return r.values[number], r.known&(1<<number) != 0
}

// Set makes a register known.
func (r *Registers) Set(number cpu.Register, value uint64) {
	r.values[number], r.known = value, r.known|1<<number
}

// WordReader returns 8 bytes of a process's memory.
type WordReader func(address uint64) (value uint64, ok bool)

// CallFrames is the content of an .eh_frame section.
type CallFrames struct {
	Processor *cpu.Processor

	entries []fde
	rules   map[uint64]*UnwindRule
}

// ReadCallFrames reads an .eh_frame section at an address. Other data may follow its end mark.
func ReadCallFrames(processor *cpu.Processor, data []byte, address uint64) *CallFrames {
	var size uint64
	for all := cursor.New(data); len(all.Bytes(all.Uint(4))) > 0 && !all.Failed(); {
		size = all.Offset()
	}
	entries := readFrames(data[:size], address, true)
	slices.SortFunc(entries, func(x, y fde) int { return cmp.Compare(x.Start, y.Start) })
	return &CallFrames{processor, entries, map[uint64]*UnwindRule{}}
}

func entryAt(entries []fde, address uint64) *fde {
	i := sort.Search(len(entries), func(i int) bool { return entries[i].Start > address }) - 1
	if i < 0 || !entries[i].Contains(address) {
		return nil
	}
	return &entries[i]
}

// CodeAt returns the function, or the part of one, that holds an address, and where its table of landing pads is, or 0.
func (c *CallFrames) CodeAt(address uint64) (code Range, landingPads uint64, found bool) {
	if entry := entryAt(c.entries, address); entry != nil {
		return entry.Range, entry.landingPads, true
	}
	return Range{}, 0, false
}

// LandingPad is where an exception from the calls in a range leads.
type LandingPad struct {
	Range
	Pad uint64
}

// ReadLandingPads reads the table of the code that begins at start.
func ReadLandingPads(table []byte, start uint64) (pads []LandingPad, ok bool) {
	const omitted = 0xff
	data := cursor.New(table)
	if data.Byte() != omitted { // gcc gives the pads no base of their own
		return nil, false
	}
	if data.Byte() != omitted {
		data.ULEB() // where the types are
	}
	encoding := data.Byte()
	entries := cursor.New(data.Block())
	for entries.More() {
		from, size, pad := readEncoded(entries, encoding), readEncoded(entries, encoding), readEncoded(entries, encoding)
		entries.ULEB() // the action
		if pad != 0 {
			pads = append(pads, LandingPad{Range{start + from, start + from + size}, start + pad})
		}
	}
	return pads, !data.Failed() && !entries.Failed()
}

// savedRule says where the caller's value of a register is. Its op is one of the call frame instructions, or 0 if it is unchanged.
type savedRule struct {
	op         byte
	operand    int64
	expression []byte
}

// UnwindRule leads from the registers at one address to those of the caller.
type UnwindRule struct {
	// IsSignalFrame says that the "caller" was interrupted, so that its program counter is no return address.
	IsSignalFrame bool
	processor     *cpu.Processor
	returnColumn  uint64
	frame         frameRule
	saved         [columns]savedRule
}

// RuleAt returns nil if the address has no rule.
func (c *CallFrames) RuleAt(address uint64) *UnwindRule {
	rule, ok := c.rules[address]
	if !ok {
		if entry := entryAt(c.entries, address); entry != nil {
			rule = entry.unwindRule(c.Processor, address)
		}
		c.rules[address] = rule
	}
	return rule
}

// unwindMachine adds the saved registers to a frameMachine.
type unwindMachine struct {
	frameMachine
	saved, initial  [columns]savedRule
	rememberedSaved [][columns]savedRule
}

func (e *fde) unwindRule(processor *cpu.Processor, address uint64) *UnwindRule {
	m := unwindMachine{frameMachine: frameMachine{common: e.common, address: e.Start}}
	for _, instructions := range [...][]byte{e.common.instructions, e.instructions} {
		m.initial = m.saved
		code := cursor.New(instructions)
		for code.More() && m.address <= address {
			again := *code
			if m.step(code); code.Failed() {
				return nil
			}
			m.stepSaved(&again)
		}
	}
	return &UnwindRule{e.common.isSignalFrame, processor, min(e.common.returnColumn, columns-1), m.frameRule, m.saved}
}

func (m *unwindMachine) stepSaved(code *cursor.Cursor) {
	op := code.Byte()
	register := uint64(op & cfaOperandMask)
	if op > cfaOperandMask {
		op &^= cfaOperandMask
	} else {
		register = code.ULEB()
	}
	if register == m.common.returnColumn { // which may be past all real registers
		register = min(register, columns-1)
	}
	var rule savedRule
	switch op {
	case cfaRememberState:
		m.rememberedSaved = append(m.rememberedSaved, m.saved)
		return
	case cfaRestoreState:
		last := len(m.rememberedSaved) - 1
		m.saved, m.rememberedSaved = m.rememberedSaved[last], m.rememberedSaved[:last]
		return
	case cfaOffset, cfaOffsetExtended:
		rule = savedRule{op: cfaOffset, operand: int64(code.ULEB()) * m.common.dataFactor}
	case cfaOffsetExtendedSF:
		rule = savedRule{op: cfaOffset, operand: code.SLEB() * m.common.dataFactor}
	case cfaValOffset:
		rule = savedRule{op: cfaValOffset, operand: int64(code.ULEB()) * m.common.dataFactor}
	case cfaValOffsetSF:
		rule = savedRule{op: cfaValOffset, operand: code.SLEB() * m.common.dataFactor}
	case cfaRegister:
		rule = savedRule{op: op, operand: int64(code.ULEB())}
	case cfaExpression, cfaValExpression:
		rule = savedRule{op: op, expression: code.Block()}
	case cfaUndefined:
		rule.op = op
	case cfaRestore, cfaRestoreExtended:
		rule = m.initial[min(register, columns-1)]
	case cfaSameValue:
	default:
		return
	}
	if register < columns {
		m.saved[register] = rule
	}
}

// IsOutermost reports whether the code says that it has no caller.
func (u *UnwindRule) IsOutermost() bool { return u.saved[u.returnColumn].op == cfaUndefined }

// IsAtEntry reports whether the stack is as a call leaves it.
func (u *UnwindRule) IsAtEntry() bool {
	return u.frame.expression == nil && u.frame.register == uint64(u.processor.StackPointer) && u.frame.offset == u.processor.CallPushes
}

// Caller returns the caller's registers. It fails if its stack pointer or program counter cannot be known.
func (u *UnwindRule) Caller(registers *Registers, read WordReader) (caller Registers, ok bool) {
	p := u.processor
	unchanged := p.General&^p.CallerSaved&^cpu.SetOf(p.StackPointer) | cpu.SetOf(p.Link)
	frame, ok := registers.Get(cpu.Register(min(u.frame.register, columns)))
	frame += uint64(u.frame.offset)
	if u.frame.expression != nil {
		frame, ok = evaluate(u.frame.expression, nil, registers, read)
	}
	if !ok {
		return caller, false
	}
	caller.SignatureBits = registers.SignatureBits
	caller.Set(p.StackPointer, frame)
	for number, rule := range u.saved {
		value, known := frame+uint64(rule.operand), true
		switch rule.op {
		case 0:
			value, known = registers.Get(cpu.Register(number))
			known = known && unchanged.Has(cpu.Register(number))
		case cfaUndefined:
			known = false
		case cfaRegister:
			value, known = registers.Get(cpu.Register(min(uint64(rule.operand), columns)))
		case cfaExpression, cfaValExpression:
			value, known = evaluate(rule.expression, []uint64{frame}, registers, read)
		}
		if known && (rule.op == cfaOffset || rule.op == cfaExpression) {
			value, known = read(value)
		}
		if known {
			caller.Set(cpu.Register(number), value)
		}
	}
	returnAddress, ok := caller.Get(cpu.Register(u.returnColumn))
	caller.known &^= 1 << u.returnColumn // a link register has lost what the caller had in it
	if ok {
		caller.Set(p.ProgramCounter, returnAddress&^p.SignatureBits&^registers.SignatureBits)
	}
	return caller, ok
}
