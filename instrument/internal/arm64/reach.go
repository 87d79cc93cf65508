package arm64

import (
	"fmt"
	"strconv"
	"strings"

	"cwrap/instrument/internal/isa"
)

const instructionSize = 4

func (t *target) Size(line isa.Line) (int, bool) {
	name := line.Mnemonic
	switch name {
	case ".p2align", ".align":
		return mostPadding(syntax.Arguments(line.Operands))
	case ".space", ".skip", ".zero":
		size, err := strconv.ParseUint(code(line.Operands), 0, 31)
		return int(size), err == nil
	case ".inst":
		return instructionSize * len(syntax.Arguments(line.Operands)), true
	case ".loc", ".file", ".type", ".size", ".set", ".global", ".globl", ".weak", ".hidden", ".tlsdesccall", ".variant_pcs",
		".arch", ".arch_extension", ".ifdef", ".ifndef", ".else", ".endif":
		return 0, true
	}
	if !strings.HasPrefix(name, ".") {
		return instructionSize, true
	}
	if each := t.DataSize(name); each > 0 {
		return each*len(syntax.Arguments(line.Operands)) + instructionSize, true // code is aligned again after it
	}
	return 0, strings.HasPrefix(name, ".cfi_")
}

// mostPadding takes the power of two, the filling and the limit of an alignment.
func mostPadding(arguments []string) (int, bool) {
	if len(arguments) == 0 {
		return 0, false
	}
	power, err := strconv.ParseUint(arguments[0], 10, 4)
	padding := max(0, 1<<power-instructionSize)
	if limit, err := strconv.Atoi(arguments[len(arguments)-1]); err == nil && len(arguments) == 3 && limit > 0 {
		padding = min(padding, limit-limit%instructionSize)
	}
	return padding, err == nil
}

func (*target) Reach(line isa.Line) (label string, bytes int) {
	switch name := line.Mnemonic; {
	case name == "tbz" || name == "tbnz":
		bytes = 32 << 10
	case opposite(name) != "", name == "adr", (name == "ldr" || name == "ldrsw") && !strings.Contains(line.Operands, "["):
		bytes = 1 << 20
	default:
		return "", 0
	}
	_, label = cutLast(line.Operands)
	label, _, _ = strings.Cut(label, "+")
	return label, bytes
}

func (t *target) Lengthen(line isa.Line) string {
	if opposite(line.Mnemonic) != "" {
		return t.JumpUnless(line, ".+8") + t.JumpAlways(line) // an asm statement may repeat the line, and so would a label
	}
	register, label := cutLast(line.Operands)
	register = strings.TrimSuffix(register, ", ")
	load := func(base string) string {
		return loadAddress(label, base) + fmt.Sprintf("\t%s\t%s, [%s]\n", line.Mnemonic, register, base)
	}
	switch {
	case line.Mnemonic == "adr":
		return loadAddress(label, register)
	case hasAnyPrefix(register, "x", "w"):
		return load("x" + register[1:])
	}
	return "\tstr\tx16, [sp, #-16]!\n" + load("x16") + "\tldr\tx16, [sp], #16\n"
}

// gcc writes the reader of a table as one piece, and counts its signed entries in instructions:
//
//		ldrb	w0, [x1,w0,uxtw]
//		adr	x1, .Lrtx4
//		add	x0, x1, w0, sxtb #2
//		br	x0
//	.Lrtx4:
//	.L4:	.byte	(.L7 - .Lrtx4) / 4

func (*target) TableReaderLength() int { return 4 }

func (t *target) TableEntry(line isa.Line) (label, base string, reach int) {
	size := t.DataSize(line.Mnemonic)
	if size != 1 && size != 2 {
		return "", "", 0
	}
	difference, isEntry := strings.CutSuffix(code(line.Operands), ") / 4")
	label, base, isDifference := strings.Cut(strings.TrimPrefix(difference, "("), " - ")
	if !isEntry || !isDifference {
		return "", "", 0
	}
	return label, base, instructionSize << (8*size - 1)
}

func (t *target) WidenTable(line isa.Line) string {
	operands := code(line.Operands)
	switch {
	case line.Mnemonic == "ldrb" || line.Mnemonic == "ldrh":
		address, _, _ := strings.Cut(operands, "uxtw")
		return "\tldr\t" + address + "uxtw #2]\n"
	case line.Mnemonic == "add":
		return "\tadd\t" + strings.NewReplacer("sxtb", "sxtw", "sxth", "sxtw").Replace(operands) + "\n"
	case t.DataSize(line.Mnemonic) > 0:
		return "\t.word\t" + operands + "\n"
	}
	return line.Text + "\n"
}
