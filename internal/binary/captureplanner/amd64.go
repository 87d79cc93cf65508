package captureplanner

import (
	"bytes"
	"cmp"
	"debug/elf"
	"encoding/binary"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/image"
	"cwrap/internal/format/captureplan"
)

// amd64 is the back end for x86-64.
type amd64 struct{}

func (amd64) registerWords(r cpu.Register) []captureplan.Code {
	switch {
	case r < captureplan.GeneralRegisters:
		return []captureplan.Code{captureplan.Register(uint64(r))}
	case r >= cpu.XMM0 && r < cpu.ST0:
		return wordPair(captureplan.FirstSSEWord + 2*uint64(r-cpu.XMM0))
	case r >= cpu.ST0 && r < cpu.ST0+8:
		return wordPair(captureplan.FirstX87Word + 2*uint64(r-cpu.ST0))
	}
	return nil
}

func (amd64) isPreamble(code []byte) bool {
	const endbr64 = "\xf3\x0f\x1e\xfa"
	return string(code) == endbr64
}

func (amd64) returns(code []byte) bool {
	const ret, repRet = "\xc3", "\xf3\xc3"
	return bytes.HasPrefix(code, []byte(ret)) || bytes.HasPrefix(code, []byte(repRet))
}

func (amd64) decodeJump(code []byte, address uint64) (target uint64, indirect bool) {
	inst, err := x86asm.Decode(code, 64)
	if err != nil || inst.Op != x86asm.JMP {
		return 0, false
	}
	if offset, isDirect := inst.Args[0].(x86asm.Rel); isDirect {
		return address + uint64(inst.Len) + uint64(offset), false
	}
	return 0, true
}

// isJumpStub recognises a retpoline that jumps to a register.
func (amd64) isJumpStub(code []byte) bool {
	const retpoline, returns = "\xe8\x07\x00\x00\x00\xf3\x90\x0f\xae\xe8\xeb\xf9", "\x48\x8d"
	rest, found := bytes.CutPrefix(code, []byte(retpoline))
	return found && !bytes.HasPrefix(rest, []byte(returns))
}

// scanCode tries every byte and decodes nothing, since data in
// the code, or an instruction that the decoder does not know, would hide the operands after it.
func (amd64) scanCode(file *elf.File, _ []uint64, start uint64, code []byte, note func(uint64)) {
	const operandMask, fromRIP, jump = 0xc7, 0x05, 0xe9
	var table uint64 // the large code model counts from the GOT
	if got := cmp.Or(file.Section(".got.plt"), file.Section(".got")); got != nil {
		table = got.Addr
	}
	for at := 1; at+4 <= len(code); at++ {
		word := binary.LittleEndian.Uint32(code[at:])
		if code[at-1]&operandMask == fromRIP || code[at-1] == jump {
			note(start + uint64(at+4) + uint64(int32(word)))
		}
		if file.Type == elf.ET_EXEC {
			note(uint64(word))
		}
		if at+8 <= len(code) {
			note(table + binary.LittleEndian.Uint64(code[at:]))
		}
	}
}

func (amd64) openFlags() captureplan.Format { return captureplan.OpenFlags }

func (amd64) keptResultAddress(image.Site) captureplan.Code { return nil }

func (amd64) splitsObjects(release int) bool { return release >= 14 }
