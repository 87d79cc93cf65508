// Package placement says where a function's arguments and result are, under any calling convention.
package placement

import (
	"fmt"
	"slices"
	"strings"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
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
	OnStack   bool
	Stack     uint64 // how far above the stack pointer
	Indirect  bool   // the place holds the value's address
	// OnlyOnEntry marks the address of a result, which the caller passes and the function need not keep.
	OnlyOnEntry bool
}

// Text returns forms such as "rdi", "rsi, xmm0", "[rsp+8]" and, for a value passed by its address, "[rdi]".
func (p Place) Text(processor *cpu.Processor) string {
	var names []string
	for _, part := range p.Registers {
		names = append(names, processor.Name(part.Register))
	}
	if p.OnStack {
		names = append(names, fmt.Sprintf("[%s+%d]", processor.Name(processor.StackPointer), p.Stack))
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

// Holds reports whether the register is among those of the place.
func (p Place) Holds(register cpu.Register) bool {
	return slices.ContainsFunc(p.Registers, func(part Part) bool { return part.Register == register })
}

// Call is where the arguments and the result of a function are.
type Call struct {
	Parameters []Place
	Result     Place
}

// Unknown returns the call in which no place is known.
func Unknown(signature *debuginfo.Signature) Call {
	return Call{Parameters: make([]Place, len(signature.Parameters))}
}

// Checker places the values of a function.
type Checker func(*debuginfo.Function, *debuginfo.Signature) Call

// PassedType returns the type in which an argument arrives. It is the parameter's, but for old-style C's float.
func PassedType(signature *debuginfo.Signature, parameter debuginfo.Parameter) *debuginfo.Type {
	if t := parameter.Type.Underlying(); signature.Unprototyped && t.Kind == debuginfo.Float && (t.Name == "float" || t.Name == "__fp16") {
		return &debuginfo.Type{Kind: debuginfo.Float, Name: "double", Size: 8, Align: 8}
	}
	return parameter.Type
}

// AlignUp rounds n up to a multiple of align.
func AlignUp(n, align uint64) uint64 { return (n + align - 1) / align * align }
