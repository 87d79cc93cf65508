package debuginfo

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"cwrap/internal/base/cursor"
)

const opRegisterOffset = 0x92 // DW_OP_bregx

// cie is what the call frame information of many functions shares: a common information entry.
type cie struct {
	codeFactor      uint64
	dataFactor      int64
	returnColumn    uint64
	pointerEncoding byte
	padsEncoding    byte
	hasPads         bool
	isSignalFrame   bool
	augmented       bool
	instructions    []byte
}

// fde is the call frame information of one function: a frame description entry.
type fde struct {
	Range
	common       *cie
	landingPads  uint64 // the address of their table, or 0
	instructions []byte
}

// FrameAddress returns the DWARF expression for the canonical frame address when the program is at an address:
// the stack pointer before the call. It returns nil if that is unknown.
// Stripped binaries keep this information.
func (b *Binary) FrameAddress(address uint64) []byte {
	if entry := b.frameEntry(address); entry != nil {
		return entry.frameAddress(address)
	}
	return nil
}

// ReturnAddress tells where that is when the program is at an address: still in the link register, or else at an offset
// from the frame address. It may be signed.
func (b *Binary) ReturnAddress(address uint64) (isInLink bool, offset int64, isKnown bool) {
	if pushed := b.Processor.CallPushes; pushed != 0 {
		return false, -pushed, true
	}
	entry := b.frameEntry(address)
	if entry == nil {
		return false, 0, false
	}
	rule := entry.unwindRule(b.Processor, address)
	if rule == nil || rule.returnColumn != uint64(b.Processor.Link) {
		return false, 0, false
	}
	saved := rule.saved[rule.returnColumn]
	return saved.op == 0, saved.operand, saved.op == 0 || saved.op == cfaOffset
}

func (b *Binary) frameEntry(address uint64) *fde {
	if b.frames == nil {
		b.frames = readFrames(sectionData(debugSection(b.debug, "frame")), 0, false)
		if section := b.ELF.Section(".eh_frame"); section != nil {
			b.frames = append(b.frames, readFrames(sectionData(section), section.Addr, true)...)
		}
		slices.SortFunc(b.frames, func(x, y fde) int { return cmp.Compare(x.Start, y.Start) })
	}
	return entryAt(b.frames, address)
}

// readFrames reads .eh_frame, or .debug_frame, which differs in how entries find their common part.
func readFrames(section []byte, sectionAddress uint64, eh bool) []fde {
	entries := []fde{}
	commons := map[uint64]*cie{}
	for all := cursor.New(section); all.More(); {
		start := all.Offset()
		record := cursor.New(all.Bytes(all.Uint(4)))
		link := record.Uint(4)
		isCIE := (eh && link == 0) || link == 0xffffffff
		if isCIE {
			commons[start] = readCIE(record)
			continue
		}
		if eh {
			link = start + 4 - link
		}
		if entry, ok := readFDE(record, commons[link], sectionAddress+start+8); ok {
			entries = append(entries, entry)
		}
	}
	return entries
}

func readCIE(record *cursor.Cursor) *cie {
	version := record.Byte()
	augmentation := record.CString()
	if version >= 4 {
		record.Bytes(2) // the sizes of an address and a segment
	}
	common := &cie{codeFactor: record.ULEB(), dataFactor: record.SLEB()}
	common.returnColumn = record.ULEB()
	augmentation, common.augmented = strings.CutPrefix(augmentation, "z")
	if common.augmented {
		data := cursor.New(record.Block())
		for _, letter := range augmentation {
			switch letter {
			case 'R':
				common.pointerEncoding = data.Byte()
			case 'L':
				common.hasPads, common.padsEncoding = true, data.Byte()
			case 'S':
				common.isSignalFrame = true
			case 'P':
				readEncoded(data, data.Byte())
			}
		}
	}
	common.instructions = record.Rest()
	if record.Failed() {
		return nil
	}
	return common
}

func readFDE(record *cursor.Cursor, common *cie, fieldAddress uint64) (fde, bool) {
	const relativeToField = 0x10
	if common == nil {
		return fde{}, false
	}
	entry, fieldOffset := fde{common: common}, record.Offset()
	entry.Start = readEncoded(record, common.pointerEncoding)
	if common.pointerEncoding&0x70 == relativeToField {
		entry.Start += fieldAddress
	}
	entry.End = entry.Start + readEncoded(record, common.pointerEncoding)
	if common.augmented {
		data := record.Block()
		dataAddress := fieldAddress + record.Offset() - fieldOffset - uint64(len(data))
		if common.hasPads {
			entry.landingPads = readEncoded(cursor.New(data), common.padsEncoding)
		}
		if entry.landingPads != 0 && common.padsEncoding&0x70 == relativeToField {
			entry.landingPads += dataAddress
		}
	}
	entry.instructions = record.Rest()
	return entry, !record.Failed() && entry.Start != 0 && entry.Start < entry.End
}

// readEncoded reads a number in one of the DW_EH_PE formats.
func readEncoded(data *cursor.Cursor, encoding byte) uint64 {
	format := encoding & 0x0f
	switch format {
	case 0:
		return data.Uint(8)
	case 1:
		return data.ULEB()
	case 2, 3, 4:
		return data.Uint(1 << (format - 1))
	case 9:
		return uint64(data.SLEB())
	case 10, 11, 12:
		return uint64(data.Int(1 << (format - 9)))
	}
	data.Fail()
	return 0
}

// frameRule is a register and an offset, unless it is an expression.
type frameRule struct {
	register   uint64
	offset     int64
	expression []byte
}

// frameMachine runs call frame instructions for the frame address alone, and passes over saved registers.
type frameMachine struct {
	frameRule
	common     *cie
	address    uint64
	remembered []frameRule
}

func (e fde) frameAddress(address uint64) []byte {
	machine := frameMachine{common: e.common, address: e.Start}
	for _, instructions := range [...][]byte{e.common.instructions, e.instructions} {
		code := cursor.New(instructions)
		for code.More() && machine.address <= address {
			machine.step(code)
		}
		if code.Failed() {
			return nil
		}
	}
	if machine.expression != nil {
		return machine.expression
	}
	return cursor.AppendSLEB(binary.AppendUvarint([]byte{opRegisterOffset}, machine.register), machine.offset)
}

// The call frame instructions, DW_CFA_*. The first three have an operand in their low six bits.
const (
	cfaAdvanceLoc  = 0x40
	cfaOffset      = 0x80
	cfaRestore     = 0xc0
	cfaOperandMask = 0x3f

	cfaNop              = 0x00
	cfaAdvanceLoc1      = 0x02
	cfaAdvanceLoc2      = 0x03
	cfaAdvanceLoc4      = 0x04
	cfaOffsetExtended   = 0x05
	cfaRestoreExtended  = 0x06
	cfaUndefined        = 0x07
	cfaSameValue        = 0x08
	cfaRegister         = 0x09
	cfaRememberState    = 0x0a
	cfaRestoreState     = 0x0b
	cfaDefCFA           = 0x0c
	cfaDefCFARegister   = 0x0d
	cfaDefCFAOffset     = 0x0e
	cfaDefCFAExpression = 0x0f
	cfaExpression       = 0x10
	cfaOffsetExtendedSF = 0x11
	cfaDefCFASF         = 0x12
	cfaDefCFAOffsetSF   = 0x13
	cfaValOffset        = 0x14
	cfaValOffsetSF      = 0x15
	cfaValExpression    = 0x16
	cfaSignedWithPC     = 0x2c // these two say that aarch64's return address is signed from here on, or no longer
	cfaSigned           = 0x2d
	cfaGNUArgsSize      = 0x2e
)

func (m *frameMachine) step(code *cursor.Cursor) {
	op := code.Byte()
	operand := op & cfaOperandMask
	if op > cfaOperandMask {
		op -= operand
	}
	switch op {
	case cfaAdvanceLoc:
		m.address += uint64(operand) * m.common.codeFactor
	case cfaAdvanceLoc1, cfaAdvanceLoc2, cfaAdvanceLoc4:
		m.address += code.Uint(1<<(op-cfaAdvanceLoc1)) * m.common.codeFactor
	case cfaRememberState:
		m.remembered = append(m.remembered, m.frameRule)
	case cfaRestoreState:
		if len(m.remembered) == 0 {
			code.Fail()
			return
		}
		last := len(m.remembered) - 1
		m.frameRule, m.remembered = m.remembered[last], m.remembered[:last]
	case cfaDefCFA:
		m.frameRule = frameRule{register: code.ULEB(), offset: int64(code.ULEB())}
	case cfaDefCFARegister:
		m.register = code.ULEB()
		m.expression = nil
	case cfaDefCFAOffset:
		m.offset = int64(code.ULEB())
	case cfaDefCFAExpression:
		m.expression = code.Block()
	case cfaDefCFASF:
		m.frameRule = frameRule{register: code.ULEB(), offset: code.SLEB() * m.common.dataFactor}
	case cfaDefCFAOffsetSF:
		m.offset = code.SLEB() * m.common.dataFactor
	default:
		skipRegisterRule(op, code)
	}
}

func skipRegisterRule(op byte, code *cursor.Cursor) {
	switch op {
	case cfaNop, cfaRestore, cfaSigned, cfaSignedWithPC:
	case cfaOffset, cfaRestoreExtended, cfaUndefined, cfaSameValue, cfaGNUArgsSize:
		code.ULEB()
	case cfaOffsetExtended, cfaRegister, cfaOffsetExtendedSF, cfaValOffset, cfaValOffsetSF:
		code.ULEB()
		code.ULEB()
	case cfaExpression, cfaValExpression:
		code.ULEB()
		code.Block()
	default:
		code.Fail()
	}
}
