package amd64

import (
	"slices"
	"strconv"
	"strings"
	"sync"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// effectCache lets each distinct line be parsed once. Lines that differ only in their symbol, or in the number
// that their operands start with, count as one.
type effectCache map[effectKey]*isa.Effect

type effectKey struct {
	text   string
	syntax asmparse.Syntax
}

// maxCached bounds the memory that the cache takes on a file where few lines repeat.
const maxCached = 1 << 14

// usualEffects has the lines by which unoptimised code makes a frame and calls the hooks. They are most of a small
// file. A process parses them once, which the driver has it do while it waits for the compiler.
var usualEffects = sync.OnceValue(func() effectCache {
	c := effectCache{}
	for _, line := range []string{
		"pushq\t%rbp", "movq\t%rsp, %rbp", "pushq\t%rbx", "subq\t$8, %rsp", "subq\t$16, %rsp", "subq\t$24, %rsp",
		"movq\t8(%rbp), %rax", "movq\t%rax, %rsi", "leaq\t_(%rip), %rax", "movq\t%rax, %rdi", "call\t_@PLT",
		"movl\t%ebx, %eax", "movq\t-8(%rbp), %rbx", "popq\t%rbp", "leave", "ret",
	} {
		_, _ = c.parse("\t"+line, asmparse.ATT) // one that failed would only be missing
	}
	return c
})

func (c effectCache) get(text string, syntax asmparse.Syntax) (*isa.Effect, error) {
	if e := c[effectKey{text, syntax}]; e != nil {
		return e, nil
	}
	const placeholder = "_"
	_, _, operands := asmparse.Peek(text)
	for name := range asmparse.Names(operands) {
		at := strings.LastIndex(text, name)
		mayBeKeyword := syntax == asmparse.Intel && !hasAnyPrefix(text[at+len(name):], "[rip", "@")
		if mayBeKeyword || strings.Count(text, name) > 1 {
			continue
		}
		shape, err := c.parse(text[:at]+placeholder+text[at+len(name):], syntax)
		if err != nil {
			break
		}
		if i := slices.IndexFunc(shape.Operands, func(arg isa.Operand) bool { return arg.Symbol == placeholder }); i >= 0 {
			e := *shape
			e.Operands = slices.Clone(e.Operands)
			e.Operands[i].Symbol = name
			return &e, nil
		}
		break
	}
	if e := c.withOtherNumber(text, operands, syntax); e != nil {
		return e, nil
	}
	return c.parse(text, syntax)
}

// withOtherNumber returns nil unless the operands start with a large decimal immediate or displacement.
// Small ones repeat often enough.
func (c effectCache) withOtherNumber(text, operands string, syntax asmparse.Syntax) *isa.Effect {
	const placeholder, smallestLarge = 1234567, 256
	digits, _, _ := strings.Cut(strings.TrimPrefix(operands, "$"), ",")
	digits, _, _ = strings.Cut(digits, "(")
	if syntax != asmparse.ATT || digits == "" || digits[0] < '1' || digits[0] > '9' || strings.Count(text, digits) > 1 {
		return nil
	}
	number, err := strconv.ParseInt(digits, 10, 32)
	if err != nil || number < smallestLarge {
		return nil
	}
	shape, err := c.parse(strings.Replace(text, digits, strconv.Itoa(placeholder), 1), syntax)
	if err != nil || len(shape.Operands) < 2 || shape.Operands[len(shape.Operands)-1].Offset != placeholder {
		return nil
	}
	e := *shape
	e.Operands = slices.Clone(e.Operands)
	e.Operands[len(e.Operands)-1].Offset = number
	return &e
}

func (c effectCache) parse(text string, syntax asmparse.Syntax) (*isa.Effect, error) {
	if e := c[effectKey{text, syntax}]; e != nil {
		return e, nil
	}
	line, err := asmparse.ParseLine(text, syntax)
	if err != nil {
		return nil, err
	}
	// A directive may emit any instruction, and several statements are not worth telling apart.
	inst, statements := asmparse.Inst{Name: "nop"}, 0
	for _, statement := range line.Statements {
		if statement.Instruction != nil || statement.Directive != nil {
			inst = asmparse.Inst{}
			statements++
			if statements == 1 && statement.Instruction != nil {
				inst = statement.Instruction.Decode(syntax)
			}
		}
	}
	if len(c) >= maxCached {
		clear(c)
	}
	e := effectOf(inst)
	c[effectKey{text, syntax}] = e
	return e, nil
}
