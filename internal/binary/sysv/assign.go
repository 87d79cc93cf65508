// Package sysv finds where the System V x86-64 calling convention puts a function's arguments and result.
package sysv

import (
	"slices"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
)

// Assign places a signature's values as gcc does by default. Once one place is unknown, so are those that depend on it.
// An Indirect result is in rax. The caller passes its address in rdi.
func Assign(signature *debuginfo.Signature) placement.Call {
	return assign(signature, debuginfo.Dialect{})
}

func assign(signature *debuginfo.Signature, dialect debuginfo.Dialect) placement.Call {
	call := placement.Call{Parameters: make([]placement.Place, len(signature.Parameters)), Result: placeResult(signature.Result, dialect)}
	if !call.Result.Known {
		return call
	}
	free := allocator{
		integers: []cpu.Register{cpu.RDI, cpu.RSI, cpu.RDX, cpu.RCX, cpu.R8, cpu.R9},
		vectors:  []cpu.Register{cpu.XMM0, cpu.XMM0 + 1, cpu.XMM0 + 2, cpu.XMM0 + 3, cpu.XMM0 + 4, cpu.XMM0 + 5, cpu.XMM0 + 6, cpu.XMM0 + 7},
	}
	if call.Result.Indirect {
		free.integers = free.integers[1:]
	}
	for i, parameter := range signature.Parameters {
		if isUnsettled(parameter.Type, dialect) {
			break
		}
		call.Parameters[i] = free.place(placement.PassedType(signature, parameter))
		if !call.Parameters[i].Known {
			break
		}
	}
	return call
}

// isUnsettled reports whether the dialect has rules for the type that are not known here.
func isUnsettled(t *debuginfo.Type, dialect debuginfo.Dialect) bool {
	t = t.Underlying()
	lacksLength := func(f debuginfo.Field) bool {
		array := f.Type.Underlying()
		return array.Kind == debuginfo.Array && array.Count == 0
	}
	return (dialect.OldClasses && t.IsRecord()) ||
		(dialect.NotGCC && slices.ContainsFunc(t.Fields, lacksLength)) ||
		(dialect.NoSSE && classify(t).has(sse)) ||
		(dialect.NoX87 && (classify(t).has(x87) || isComplexX87(t)))
}

func isComplexX87(t *debuginfo.Type) bool {
	return t.Kind == debuginfo.Complex && t.Target.Kind == debuginfo.X87
}

func placeResult(t *debuginfo.Type, dialect debuginfo.Dialect) placement.Place {
	inMemory := placement.Place{Known: true, Indirect: true, Registers: []placement.Part{{Register: cpu.RAX, Size: 8}}}
	t = t.Underlying()
	switch {
	case t.Kind == debuginfo.Void:
		return placement.Place{Known: true}
	case isUnsettled(t, dialect):
		return placement.Place{}
	case t.Passing == debuginfo.ByReference, dialect.StructsInMemory && t.IsRecord() && !t.IsEmpty() && !t.Incomplete:
		return inMemory
	case isComplexX87(t):
		return placement.Place{Known: true, Registers: []placement.Part{{Register: cpu.ST0, Size: 16}, {Register: cpu.ST0 + 1, Offset: 16, Size: 16}}}
	}
	classes := classify(t)
	switch {
	case classes[0] == memory:
		return inMemory
	case classes[0] == unsure || t.Passing == debuginfo.Unsure:
		return placement.Place{}
	case classes[0] == x87:
		return placement.Place{Known: true, Registers: []placement.Part{{Register: cpu.ST0, Size: 16}}}
	default:
		free := allocator{integers: []cpu.Register{cpu.RAX, cpu.RDX}, vectors: []cpu.Register{cpu.XMM0, cpu.XMM0 + 1}}
		parts, _ := free.takeRegisters(classes)
		return placement.Place{Known: true, Registers: parts}
	}
}

// allocator holds the registers that are still free, and how much of the stack is taken.
type allocator struct {
	integers, vectors []cpu.Register
	stack             uint64
}

func (a *allocator) place(t *debuginfo.Type) placement.Place {
	t = t.Underlying()
	if t.Passing == debuginfo.ByReference {
		place := a.place(&debuginfo.Type{Kind: debuginfo.Pointer, Size: 8, Align: 8})
		place.Indirect = true
		return place
	}
	classes := classify(t)
	if classes[0] == unsure || t.Passing == debuginfo.Unsure {
		return placement.Place{}
	}
	if parts, ok := a.takeRegisters(classes); ok {
		return placement.Place{Known: true, Registers: parts}
	}
	const returnAddress = 8
	offset := placement.AlignUp(a.stack, max(t.Align, 8))
	a.stack = offset + t.Size
	return placement.Place{Known: true, OnStack: true, Stack: returnAddress + offset}
}

// takeRegisters takes a register for each eightbyte, or none at all.
func (a *allocator) takeRegisters(classes classes) (parts []placement.Part, ok bool) {
	left := *a
	for i, class := range classes {
		pool := &left.integers
		switch class {
		case noClass:
			continue
		case sseUp:
			parts[0].Size += 8
			continue
		case sse:
			pool = &left.vectors
		}
		if class >= x87 || len(*pool) == 0 {
			return nil, false
		}
		parts = append(parts, placement.Part{Register: (*pool)[0], Offset: uint64(8 * i), Size: 8})
		*pool = (*pool)[1:]
	}
	*a = left
	return parts, true
}
