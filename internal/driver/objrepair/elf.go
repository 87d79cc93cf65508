package objrepair

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"slices"
)

// object is an ELF object as slices of its own bytes. Every link looks at every input, so nothing is copied, as
// debug/elf would; and that package cannot write.
type object struct {
	content      []byte
	sections     []sectionHeader
	sectionNames []byte
	symbolTable  sectionHeader
	symbols      []byte
	strings      []byte
	largeIndexes []byte // of the sections of symbols, in an object with very many
}

const (
	fileHeaderSize    = 64
	sectionHeaderSize = 64
	symbolSize        = 24
)

// parseObject returns nil for anything but a well-formed 64-bit little-endian object with symbols.
func parseObject(content []byte) *object {
	const identity, relocatable = "\x7fELF\x02\x01", "\x01\x00"
	if len(content) < fileHeaderSize || !bytes.HasPrefix(content, []byte(identity)) || string(content[16:18]) != relocatable {
		return nil
	}
	o := &object{content: content}
	headers := content[min(binary.LittleEndian.Uint64(content[40:]), uint64(len(content))):]
	if len(headers) < sectionHeaderSize {
		return nil
	}
	count, namesIndex := uint64(binary.LittleEndian.Uint16(content[60:])), int(binary.LittleEndian.Uint16(content[62:]))
	if count == 0 {
		count = sectionHeader(headers).size()
	}
	if namesIndex == int(elf.SHN_XINDEX) {
		namesIndex = sectionHeader(headers).link()
	}
	if count > uint64(len(headers)/sectionHeaderSize) || uint64(namesIndex) >= count {
		return nil
	}
	o.sections = make([]sectionHeader, 0, count)
	for header := range slices.Chunk(headers[:count*sectionHeaderSize], sectionHeaderSize) {
		o.sections = append(o.sections, header)
	}
	o.sectionNames = o.data(o.sections[namesIndex])
	for _, s := range o.sections {
		if s.kind() == elf.SHT_SYMTAB && s.link() < len(o.sections) {
			o.symbolTable, o.symbols, o.strings = s, o.data(s), o.data(o.sections[s.link()])
		} else if s.kind() == elf.SHT_SYMTAB_SHNDX {
			o.largeIndexes = o.data(s)
		}
	}
	if len(o.symbols) == 0 {
		return nil
	}
	return o
}

func (o *object) data(s sectionHeader) []byte {
	rest := o.content[min(s.offset(), uint64(len(o.content))):]
	if s.size() > uint64(len(rest)) {
		return nil
	}
	return rest[:s.size()]
}

func (o *object) sectionName(index int) []byte {
	return cString(o.sectionNames, binary.LittleEndian.Uint32(o.sections[index]))
}

func (o *object) symbolCount() int { return len(o.symbols) / symbolSize }

func (o *object) symbol(index int) symbol { return o.symbols[index*symbolSize:][:symbolSize] }

// sectionOf returns 0 for a symbol that is in none.
func (o *object) sectionOf(symbol int) int {
	switch index := elf.SectionIndex(binary.LittleEndian.Uint16(o.symbol(symbol)[6:])); {
	case index < elf.SHN_LORESERVE:
		return int(index)
	case index == elf.SHN_XINDEX && len(o.largeIndexes) >= 4*(symbol+1):
		return int(binary.LittleEndian.Uint32(o.largeIndexes[4*symbol:]))
	}
	return 0
}

func cString(table []byte, offset uint32) []byte {
	text, _, _ := bytes.Cut(table[min(int(offset), len(table)):], []byte{0})
	return text
}

// sectionHeader is an Elf64_Shdr.
type sectionHeader []byte

func (s sectionHeader) kind() elf.SectionType {
	return elf.SectionType(binary.LittleEndian.Uint32(s[4:]))
}
func (s sectionHeader) offset() uint64   { return binary.LittleEndian.Uint64(s[24:]) }
func (s sectionHeader) size() uint64     { return binary.LittleEndian.Uint64(s[32:]) }
func (s sectionHeader) link() int        { return int(binary.LittleEndian.Uint32(s[40:])) }
func (s sectionHeader) info() int        { return int(binary.LittleEndian.Uint32(s[44:])) }
func (s sectionHeader) setInfo(info int) { binary.LittleEndian.PutUint32(s[44:], uint32(info)) }

func (s sectionHeader) move(offset, size int) {
	binary.LittleEndian.PutUint64(s[24:], uint64(offset))
	binary.LittleEndian.PutUint64(s[32:], uint64(size))
}

// symbol is an Elf64_Sym.
type symbol []byte

func (s symbol) nameOffset() uint32             { return binary.LittleEndian.Uint32(s) }
func (s symbol) binding() elf.SymBind           { return elf.ST_BIND(s[4]) }
func (s symbol) kind() elf.SymType              { return elf.ST_TYPE(s[4]) }
func (s symbol) setBinding(binding elf.SymBind) { s[4] = elf.ST_INFO(binding, s.kind()) }
