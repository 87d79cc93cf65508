package asmparse

import (
	"strconv"
	"strings"
	"sync"

	"golang.org/x/arch/arm64/arm64asm"
)

// AArch64Reg is a register as it is written.
type AArch64Reg struct {
	// Bank is the letter that its name starts with: x or w; b, h, s, d, q, v or z; or p. It is 0 for no register.
	Bank   byte
	Number uint8  // or AArch64SP or AArch64Zero, in the banks x and w
	Shape  string // what follows the dot, such as "16b"
}

// The numbers of the two registers that instructions encode as 31.
const (
	AArch64SP   = 31
	AArch64Zero = 32
)

func aarch64Register(word string) AArch64Reg {
	const longest = len("v31.16b")
	if len(word) < 2 || len(word) > longest {
		return AArch64Reg{}
	}
	name, shape, hasShape := strings.Cut(strings.ToLower(word), ".")
	if reg := namedRegister(name); reg.Bank != 0 && !hasShape {
		return reg
	}
	if len(name) < 2 || !isDigit(name[1]) || len(name) > 2 && name[1] == '0' {
		return AArch64Reg{}
	}
	count := 0
	switch name[0] {
	case 'x', 'w':
		count = 31
	case 'b', 'h', 's', 'd', 'q', 'v', 'z':
		count = 32
	case 'p':
		count = 16
	}
	isShape := strings.Contains("vzp", name[:1]) && len(strings.TrimLeft(shape, "12468")) == 1
	if number, err := strconv.Atoi(name[1:]); err == nil && number < count && (!hasShape || isShape) {
		return AArch64Reg{name[0], uint8(number), shape}
	}
	return AArch64Reg{}
}

func namedRegister(name string) AArch64Reg {
	switch name {
	case "sp":
		return AArch64Reg{Bank: 'x', Number: AArch64SP}
	case "wsp":
		return AArch64Reg{Bank: 'w', Number: AArch64SP}
	case "xzr", "wzr":
		return AArch64Reg{Bank: name[0], Number: AArch64Zero}
	case "ip0", "ip1":
		return AArch64Reg{Bank: 'x', Number: 16 + name[2] - '0'}
	case "fp":
		return AArch64Reg{Bank: 'x', Number: 29}
	case "lr":
		return AArch64Reg{Bank: 'x', Number: 30}
	}
	return AArch64Reg{}
}

// aarch64Operations is built on first use, to keep the start of a program cheap.
var aarch64Operations = sync.OnceValue(func() map[string]arm64asm.Op {
	operations := map[string]arm64asm.Op{}
	for op := arm64asm.Op(1); !strings.HasPrefix(op.String(), "Op("); op++ {
		operations[strings.ToLower(op.String())] = op
	}
	return operations
})

// branchCondition returns that of "beq" or "b.eq", and "" for any other instruction.
func branchCondition(mnemonic string) string {
	const conditions = " eq ne cs hs cc lo mi pl vs vc hi ls ge lt gt le "
	if condition, found := strings.CutPrefix(mnemonic, "b."); found {
		return condition
	}
	if len(mnemonic) == len("beq") && mnemonic[0] == 'b' && strings.Contains(conditions, " "+mnemonic[1:]+" ") {
		return mnemonic[1:]
	}
	return ""
}
