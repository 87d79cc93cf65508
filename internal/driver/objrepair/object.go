// Package objrepair undoes what objcopy has done to cwrap's own symbols, and a linker to the bounds of its tables.
//
// Each instrumented object has weak copies of a few symbols, of which the link must keep just one. A build that makes
// an object's symbols local, or renames them all, hits those too. The link then fails, or the object's sites jump
// through a table that the runtime never fills in. The symbols' sections still tell what they were.
package objrepair

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"slices"
	"strings"

	"cwrap/internal/base/archive"
	"cwrap/internal/format/layout"
)

// Inspection is what one input of a link holds.
type Inspection struct {
	Repaired       []byte // a mended copy, or nil if it needs none
	IsInstrumented bool   // it has sections of cwrap's
	HasLTOUnit     bool   // the link will compile some of it
}

// Inspect looks into an object or an archive, and passes over anything else. read returns a file's content.
func Inspect(path string, read func(path string) []byte) Inspection {
	content := read(path)
	if archive.Is(content) {
		return inspectArchive(path, content, read)
	}
	return inspectObject(content)
}

// change is what one symbol must become.
type change struct {
	binding elf.SymBind
	name    string // "" to keep it
}

func inspectObject(content []byte) (found Inspection) {
	o := parseObject(content)
	if o == nil {
		return found
	}
	isOurs := make([]bool, len(o.sections))
	for i := range o.sections {
		name := o.sectionName(i)
		isOurs[i] = bytes.Contains(name, []byte("cwrap_"))
		found.HasLTOUnit = found.HasLTOUnit || string(name) == layout.LTOSection
	}
	found.IsInstrumented = slices.Contains(isOurs, true)
	if found.IsInstrumented {
		found.Repaired = o.with(o.findChanges(isOurs))
	}
	return found
}

// with returns a copy that has the changes, or nil if there are none.
func (o *object) with(changes map[int]change) []byte {
	if len(changes) == 0 {
		return nil
	}
	// The strings get their new place first, since the sections of the copy are slices of it.
	names := slices.Clone(o.strings)
	nameAt := map[int]uint32{}
	for i := range o.symbolCount() {
		if name := changes[i].name; name != "" {
			nameAt[i], names = uint32(len(names)), append(names, name+"\x00"...)
		}
	}
	mended := slices.Concat(o.content, names)
	o = parseObject(mended)
	o.sections[o.symbolTable.link()].move(len(mended)-len(names), len(names))
	for i, c := range changes {
		o.symbol(i).setBinding(c.binding)
		if at, isRenamed := nameAt[i]; isRenamed {
			binary.LittleEndian.PutUint32(o.symbol(i), at)
		}
	}
	o.putLocalsFirst()
	return mended
}

func (o *object) findChanges(isOurs []bool) map[int]change {
	isSignature := map[int]bool{}
	for _, s := range o.sections {
		if s.kind() == elf.SHT_GROUP {
			isSignature[s.info()] = true
		}
	}
	changes := map[int]change{}
	for i := range o.symbolCount() {
		s, section := o.symbol(i), o.sectionOf(i)
		if section >= len(isOurs) || !isOurs[section] || s.kind() == elf.STT_SECTION {
			continue
		}
		sectionName, name := string(o.sectionName(section)), string(cString(o.strings, s.nameOffset()))
		original := sectionName[strings.LastIndexByte(sectionName, '.')+1:]
		switch isRecord := sectionName == layout.RecordSection; {
		case isRecord && isSignature[i] && s.binding() == elf.STB_LOCAL:
			changes[i] = change{binding: elf.STB_WEAK}
		case isRecord && s.binding() == elf.STB_GLOBAL && strings.Contains(name, layout.RecordPrefix):
			changes[i] = change{binding: elf.STB_LOCAL} // that of a static function, made global
		case isShared(original) && s.kind() != elf.STT_NOTYPE && (s.binding() == elf.STB_LOCAL || name != original):
			changes[i] = change{elf.STB_WEAK, original}
		}
	}
	return changes
}

// isShared reports the symbols that the rewriter defines in each object, each in a section named after it.
func isShared(name string) bool {
	return name == layout.HooksSymbol || slices.ContainsFunc([]string{layout.DispatchSymbol, "cwrap_stub_", "cwrap_log", "cwrap_default_", "cwrap_cor_id"},
		func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// putLocalsFirst restores the order that ELF demands, and renumbers all that refers to a symbol.
func (o *object) putLocalsFirst() {
	var locals, others []int
	for i := range o.symbolCount() {
		if o.symbol(i).binding() == elf.STB_LOCAL {
			locals = append(locals, i)
		} else {
			others = append(others, i)
		}
	}
	order, newIndex := slices.Concat(locals, others), make([]int, o.symbolCount())
	for to, from := range order {
		newIndex[from] = to
	}
	reorder(o.symbols, symbolSize, order)
	reorder(o.largeIndexes, 4, order)
	o.symbolTable.setInfo(len(locals))
	for _, s := range o.sections {
		switch {
		case s.kind() == elf.SHT_GROUP && s.info() < len(order):
			s.setInfo(newIndex[s.info()])
		case s.kind() == elf.SHT_RELA:
			const size, symbolField = 24, 12
			for entries := o.data(s); len(entries) >= size; entries = entries[size:] {
				if old := int(binary.LittleEndian.Uint32(entries[symbolField:])); old < len(order) {
					binary.LittleEndian.PutUint32(entries[symbolField:], uint32(newIndex[old]))
				}
			}
		}
	}
}

func reorder(table []byte, size int, order []int) {
	if len(table) < size*len(order) {
		return
	}
	old := slices.Clone(table)
	for to, from := range order {
		copy(table[to*size:], old[from*size:][:size])
	}
}
