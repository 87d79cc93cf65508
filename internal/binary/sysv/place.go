// Package sysv finds where the System V x86-64 calling convention puts a function's arguments and result.
package sysv

import (
	"fmt"
	"strings"

	"cwrap/internal/binary/cpu"
)

// Part is the bytes of a value that one register holds, from its lowest byte on.
type Part struct {
	Register     cpu.Register
	Offset, Size uint64
}

// Place is where an argument is at the function's first instruction, or the result at its ret.
// The zero value means that this is not known.
type Place struct {
	Known     bool
	Registers []Part
	Stack     uint64 // if not 0, the value is this far above the stack pointer
	Indirect  bool   // the place holds the value's address
}

// String returns forms such as "rdi", "rsi, xmm0", "[rsp+8]" and, for a value passed by its address, "[rdi]".
func (p Place) String() string {
	var names []string
	for _, part := range p.Registers {
		names = append(names, cpu.AMD64.Name(part.Register))
	}
	if p.Stack != 0 {
		names = append(names, fmt.Sprintf("[rsp+%d]", p.Stack))
	}
	switch {
	case !p.Known:
		return "?"
	case len(names) == 0:
		return "none"
	case p.Indirect:
		return "[" + names[0] + "]"
	}
	return strings.Join(names, ", ")
}
