package asmparse

import (
	"fmt"
	"strings"
	"sync"

	"golang.org/x/arch/x86/x86asm"
)

var registers = sync.OnceValue(func() map[string]x86asm.Reg {
	names := map[string]x86asm.Reg{"st": x86asm.F0, "spl": x86asm.SPB, "bpl": x86asm.BPB, "sil": x86asm.SIB, "dil": x86asm.DIB}
	for _, run := range [][2]x86asm.Reg{
		{x86asm.AL, x86asm.BH}, {x86asm.R8B, x86asm.EDI}, {x86asm.RAX, x86asm.R15}, {x86asm.EIP, x86asm.RIP},
		{x86asm.K0, x86asm.GS}, {x86asm.CR0, x86asm.DR15},
	} {
		for reg := run[0]; reg <= run[1]; reg++ {
			names[strings.ToLower(reg.String())] = reg
		}
	}
	for _, bank := range []struct {
		format      string
		first, last x86asm.Reg
		number      int
	}{
		{"r%dd", x86asm.R8L, x86asm.R15L, 8}, {"st(%d)", x86asm.F0, x86asm.F7, 0}, {"mm%d", x86asm.M0, x86asm.M7, 0},
		{"xmm%d", x86asm.X0, x86asm.X31, 0}, {"ymm%d", x86asm.Y0, x86asm.Y31, 0}, {"zmm%d", x86asm.Z0, x86asm.Z31, 0},
	} {
		for reg := bank.first; reg <= bank.last; reg++ {
			names[fmt.Sprintf(bank.format, bank.number+int(reg-bank.first))] = reg
		}
	}
	return names
})

// register returns the register of that name, without a "%", or 0.
func register(name string) x86asm.Reg { return registers()[name] }

var operations = sync.OnceValue(func() map[string]x86asm.Op {
	names := make(map[string]x86asm.Op, x86asm.VZEROUPPER)
	for op := x86asm.Op(1); op <= x86asm.VZEROUPPER; op++ {
		names[strings.ToLower(op.String())] = op
	}
	return names
})

// synonyms maps other spellings of an operation to x86asm's.
var synonyms = sync.OnceValue(func() map[string]string {
	names := map[string]string{
		"movabs": "mov", "sal": "shl", "cbtw": "cbw", "cwtl": "cwde", "cltq": "cdqe", "cwtd": "cwd", "cltd": "cdq", "cqto": "cqo",
		"movzbw": "movzx", "movzbl": "movzx", "movzbq": "movzx", "movzwl": "movzx", "movzwq": "movzx",
		"movsbw": "movsx", "movsbl": "movsx", "movsbq": "movsx", "movswl": "movsx", "movswq": "movsx", "movslq": "movsxd",
		"movsl": "movsd", "stosl": "stosd", "lodsl": "lodsd", "scasl": "scasd", "cmpsl": "cmpsd",
	}
	for other, condition := range map[string]string{
		"z": "e", "nz": "ne", "c": "b", "nae": "b", "nc": "ae", "nb": "ae", "na": "be", "nbe": "a",
		"nge": "l", "nl": "ge", "ng": "le", "nle": "g", "pe": "p", "po": "np",
	} {
		for _, stem := range []string{"j", "set", "cmov"} {
			names[stem+other] = stem + condition
		}
	}
	return names
})

// operation returns the usual name of a mnemonic, and the operand size that its AT&T suffix gives, if any.
func operation(mnemonic string, syntax Syntax) (name string, size int) {
	known := func(word string) string {
		if name, ok := synonyms()[word]; ok {
			return name
		}
		if operations()[word] != 0 {
			return word
		}
		return ""
	}
	mnemonic = strings.ToLower(mnemonic)
	name = known(mnemonic)
	if name != "" {
		return name, 0
	}
	last := len(mnemonic) - 1
	if syntax == Intel || last < 1 {
		return mnemonic, 0
	}
	name, suffix := known(mnemonic[:last]), mnemonic[last]
	switch {
	case name == "":
	case name[0] == 'f' && strings.IndexByte("slqt", suffix) >= 0, name[0] == 'v' && strings.IndexByte("xyz", suffix) >= 0:
		return name, 0
	case strings.IndexByte("bwlq", suffix) >= 0:
		return name, 1 << strings.IndexByte("bwlq", suffix)
	}
	return mnemonic, 0
}

// operandSize returns the bytes that an Intel size keyword stands for, or 0.
func operandSize(keyword string) int {
	switch keyword {
	case "BYTE":
		return 1
	case "WORD":
		return 2
	case "DWORD":
		return 4
	case "QWORD":
		return 8
	case "TBYTE":
		return 10
	case "XMMWORD":
		return 16
	case "YMMWORD":
		return 32
	case "ZMMWORD":
		return 64
	}
	return 0
}
