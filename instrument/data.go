package instrument

import (
	"slices"
	"strconv"
	"strings"

	"cwrap/instrument/internal/isa"
)

// Where an instruction cannot hold an address, gcc's code names it in two indirect ways. It loads it from a literal, a
// constant beside the code. Or it counts from a section anchor, a label that a whole block of objects shares.

const anchorPrefix = ".LANCHOR"

// anchors lays all blocks of a file end to end, so that one number is a place in any.
type anchors struct {
	places  map[string]int32  // of each anchor
	objects map[int32]*symbol // those that matter here: what can be a macro's tag, and the verbosity
	end     int32
	inBlock bool // the current line is in one, and its place is end
}

func (s *surveyor) noteDataLabel() {
	s.lastLiteral = ""
	if strings.HasPrefix(s.word, literalPrefix) {
		s.lastLiteral = s.word
	}
	if s.anchors.inBlock && (strings.HasPrefix(s.word, "__func__") || s.mayBeTag(s.word) || s.word == verbosity) {
		s.anchors.objects[s.anchors.end] = s.symbol(s.word)
	}
}

// noteData takes each directive that stays in its section.
func (s *surveyor) noteData() {
	if s.lastLiteral != "" && s.target.Has(isa.IsAddressLiteral, s.line()) {
		if s.literals == nil {
			s.literals = map[string]string{}
		}
		s.literals[s.lastLiteral] = s.line().Operands
	}
	s.lastLiteral = ""
	switch a := &s.anchors; {
	case s.word == ".set" && strings.HasPrefix(s.rest, anchorPrefix):
		a.define(s.syntax.Arguments(s.rest))
	case a.inBlock:
		size, ok := s.dataSize()
		end := int64(a.end) + size
		a.inBlock = ok && end == int64(int32(end))
		if a.inBlock {
			a.end = int32(end)
		}
	}
}

// define reads `.LANCHOR0, . + 4096`. gcc sets all anchors of a block at its start.
func (a *anchors) define(arguments []string) {
	offset, err := strconv.ParseInt(strings.TrimPrefix(strings.ReplaceAll(arguments[len(arguments)-1], " ", ""), ".+"), 10, 32)
	if err != nil {
		return
	}
	if a.places == nil {
		a.places, a.objects = map[string]int32{}, map[int32]*symbol{}
	}
	if !a.inBlock {
		a.end++ // the last object of the block before may be empty
	}
	a.places[arguments[0]], a.inBlock = a.end+int32(offset), true
}

// dataSize returns how many bytes the current directive emits, if that is known.
func (s *surveyor) dataSize() (size int64, ok bool) {
	arguments := s.syntax.Arguments(s.rest)
	switch s.word {
	case ".type", ".size", ".set", ".global", ".globl", ".local", ".weak", ".hidden", ".protected", ".internal":
		return 0, true
	case ".zero", ".space":
		size, err := strconv.ParseInt(strings.Join(arguments, ","), 10, 32)
		return size, err == nil
	case ".string", ".ascii", ".base64":
		for _, literal := range arguments {
			size += int64(textSize(s.word, unquote(literal)))
		}
		return size, true
	}
	each := s.target.DataSize(s.word)
	return int64(each * len(arguments)), each > 0
}

func textSize(directive, text string) int {
	switch directive {
	case ".string":
		return len(text) + 1
	case ".base64":
		return len(strings.TrimRight(text, "=")) * 3 / 4
	}
	return len(text)
}

// noteLiteralUses counts what a literal names as used by the functions that load it. The literals follow those.
func (s *surveyor) noteLiteralUses() {
	if s.literals == nil {
		return
	}
	for _, fn := range s.functions {
		for _, label := range fn.literals {
			if used := s.symbols[firstName(s.literals[label])]; used != nil && !slices.Contains(fn.uses, used) {
				fn.use(used)
			}
		}
	}
}
