package image

import (
	"slices"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/base/cursor"
)

// The bytes that open the encodings which x86asm does not know, or measures wrongly.
const (
	prefixVEX2 = 0xC5
	prefixVEX3 = 0xC4
	prefixEVEX = 0x62
	prefixXOP  = 0x8F
	prefixREX2 = 0xD5
)

// The opcode maps that those prefixes can choose.
const (
	map0F       = 1
	map0F3A     = 3
	mapPromoted = 4 // APX's forms of the legacy instructions
	mapMSR      = 7
	mapXOP8     = 8
	mapXOP10    = 10
)

const (
	maxInstructionLength = 15
	rex                  = 0x40
	opcodeCET            = 0x1E // endbr64 and rdssp, in map0F
	opcodeVZero          = 0x77 // vzeroupper and vzeroall, in map0F
)

// InstructionLength measures the instruction that code starts with. It returns 0 for one that is unknown or cut short.
func InstructionLength(code []byte) int {
	code = code[:min(len(code), maxInstructionLength)]
	prefixes := slices.IndexFunc(code, func(b byte) bool { return !isLegacyPrefix(b) })
	if prefixes < 0 {
		return 0
	}
	c := cursor.At(code, uint64(prefixes))
	first, second := c.Byte(), c.Byte()
	switch {
	case first == prefixVEX2:
		skipOperation(c, map0F, false)
	case first == prefixVEX3, first == prefixXOP && second&0x1F >= mapXOP8:
		c.Byte()
		skipOperation(c, second&0x1F, false)
	case first == prefixEVEX:
		const wideAndPrefix, only66 = 0x83, 0x01
		is16Bit := c.Byte()&wideAndPrefix == only66
		c.Byte()
		skipOperation(c, second&7, is16Bit)
	case first == prefixREX2:
		return rex2Length(code[:prefixes], second, c.Rest())
	case first == 0x0F && second == opcodeCET:
		skipModRM(c)
	case first&0xF0 == rex && second == 0x0F && c.Byte() == opcodeCET:
		skipModRM(c)
	default:
		return legacyLength(code)
	}
	if c.Failed() {
		return 0
	}
	return int(c.Offset())
}

func isLegacyPrefix(b byte) bool {
	return slices.Contains([]byte{0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65, 0x66, 0x67, 0xF0, 0xF2, 0xF3}, b)
}

func legacyLength(code []byte) int {
	inst, err := x86asm.Decode(code, 64)
	if err != nil || inst.Op == 0 {
		return 0
	}
	return inst.Len
}

// rex2Length measures the legacy instruction that differs only in its registers.
func rex2Length(prefixes []byte, payload byte, rest []byte) int {
	const wide, in0F = 0x08, 0x80
	standIn := []byte{rex | payload&wide}
	if payload&in0F != 0 {
		standIn = append(standIn, 0x0F)
	}
	length := legacyLength(slices.Concat(prefixes, standIn, rest))
	if length == 0 {
		return 0
	}
	return length - len(standIn) + 2
}

// skipOperation passes the opcode, the operands and the immediate that follow a VEX, EVEX or XOP prefix.
func skipOperation(c *cursor.Cursor, opcodeMap byte, is16Bit bool) {
	opcode := c.Byte()
	if opcodeMap == map0F && opcode == opcodeVZero {
		return
	}
	extension := skipModRM(c)
	switch opcodeMap {
	case map0F:
		if slices.Contains([]byte{0x70, 0x71, 0x72, 0x73, 0xC2, 0xC4, 0xC5, 0xC6}, opcode) {
			c.Byte()
		}
	case map0F3A, mapXOP8:
		c.Byte()
	case mapMSR, mapXOP10:
		c.Bytes(4)
	case mapPromoted:
		c.Bytes(promotedImmediateSize(opcode, extension, is16Bit))
	}
}

// skipModRM passes the ModRM byte with its SIB byte and displacement, and returns its reg field.
func skipModRM(c *cursor.Cursor) byte {
	const register, hasSIB, noBase = 3, 4, 5
	modRM := c.Byte()
	mod, base := modRM>>6, modRM&7
	if mod != register && base == hasSIB {
		base = c.Byte() & 7
	}
	switch {
	case mod == 1:
		c.Byte()
	case mod == 2, mod == 0 && base == noBase:
		c.Bytes(4)
	}
	return modRM >> 3 & 7
}

func promotedImmediateSize(opcode, extension byte, is16Bit bool) uint64 {
	isTest := extension <= 1 // test shares the opcodes F6 and F7 with instructions that have no immediate
	switch {
	case slices.Contains([]byte{0x24, 0x2C, 0x6B, 0x80, 0x83, 0xC0, 0xC1}, opcode), opcode == 0xF6 && isTest:
		return 1
	case opcode == 0x69, opcode == 0x81, opcode == 0xF7 && isTest:
		if is16Bit {
			return 2
		}
		return 4
	}
	return 0
}
