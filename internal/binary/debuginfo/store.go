package debuginfo

import (
	"cmp"
	"debug/dwarf"
	"debug/elf"
	"errors"
	"math"
	"sort"
	"strings"

	"cwrap/internal/base/cursor"
)

// sections holds a file's DWARF by the names of its sections, without ".debug_" and ".dwo".
type sections map[string][]byte

// store is the DWARF of one file: a binary or its debug file, a .dwo or .dwp file, or the file that dwz shares among binaries.
// An entry is known by its offset, as if all the file's units stood in one section.
type store struct {
	sections   sections
	headers    []*header // by offset
	typeUnits  map[uint64]dwarf.Offset
	start, end uint64 // of the offsets

	shared        *store
	sharedMissing error // why the shared file that this one names is not at hand
}

// header is where a unit lies and how it is encoded.
type header struct {
	store       *store
	sections    sections // in a .dwp file, the unit's own share of each
	data        []byte   // the whole unit
	start, root dwarf.Offset
	kind        byte
	version     uint64
	offsetSize  uint64
	abbrevs     uint64
	id          uint64 // ties a skeleton to its .dwo file in DWARF 5
}

// The kinds of unit that have more in their headers.
const (
	unitType      = 2
	unitSkeleton  = 4
	unitSplit     = 5
	unitSplitType = 6
)

var errCutShort = errors.New("a unit is cut short")

// sectionName returns "" for a section that is not DWARF, or not of use.
func sectionName(section *elf.Section) string {
	_, name, _ := strings.Cut(strings.TrimSuffix(section.Name, ".dwo"), "debug_")
	switch name {
	case "info", "types", "abbrev", "str", "str_offsets", "line", "line_str", "addr", "ranges", "rnglists", "loc", "loclists",
		"cu_index", "tu_index":
		if section.Type != elf.SHT_NOBITS && debugPrefix(section.Name) {
			return name
		}
	}
	return ""
}

func debugPrefix(name string) bool {
	return strings.HasPrefix(name, ".debug_") || strings.HasPrefix(name, ".zdebug_")
}

// readStore reads the headers of a file's units, whose offsets count from start.
func readStore(file *elf.File, start uint64) (*store, error) {
	s := &store{sections: sections{}, typeUnits: map[uint64]dwarf.Offset{}, start: start, end: start}
	for _, section := range file.Sections {
		name := sectionName(section)
		if name == "" {
			continue
		}
		data, err := section.Data()
		if err != nil {
			return nil, err
		}
		if before, repeated := s.sections[name]; repeated { // a .dwo file has a section for each type unit
			data = append(before, data...)
		}
		s.sections[name] = data
	}
	if s.sections["cu_index"] != nil {
		return s, cmp.Or(s.addPackaged("cu_index"), s.addPackaged("tu_index"))
	}
	if err := s.addUnits("info", s.sections); err != nil {
		return nil, err
	}
	return s, s.addUnits("types", s.sections)
}

// addUnits reads the headers in "info", or in DWARF 4's "types".
func (s *store) addUnits(name string, own sections) error {
	const addressSize = 8
	for units := cursor.New(own[name]); units.More(); {
		start := units.Offset()
		h := &header{store: s, sections: own, start: dwarf.Offset(s.end), offsetSize: 4}
		length := units.Uint(4)
		if length == math.MaxUint32 {
			h.offsetSize, length = 8, units.Uint(8)
		}
		content := cursor.New(units.Bytes(length))
		h.data = own[name][start:units.Offset()]
		if s.end += uint64(len(h.data)); s.end > math.MaxUint32 {
			return errors.New("there is more than 4 GiB of it")
		}
		if length == 0 && !units.Failed() { // padding
			continue
		}
		var size byte
		if h.version = content.Uint(2); h.version >= 5 {
			h.kind, size, h.abbrevs = content.Byte(), content.Byte(), content.Uint(h.offsetSize)
		} else {
			h.abbrevs, size = content.Uint(h.offsetSize), content.Byte()
		}
		switch {
		case name == "types" || h.kind == unitType || h.kind == unitSplitType:
			h.kind = unitType
			signature := content.Uint(8)
			s.typeUnits[signature] = h.start + dwarf.Offset(content.Uint(h.offsetSize))
		case h.kind == unitSkeleton || h.kind == unitSplit:
			h.id = content.Uint(8)
		}
		h.root = dwarf.Offset(s.end - content.Left())
		switch {
		case content.Failed():
			return errCutShort
		case h.version < 2 || h.version > 5 || size != addressSize:
			return errors.New("a unit is not DWARF 2 to 5 with 64-bit addresses")
		case content.More():
			s.headers = append(s.headers, h)
		}
	}
	return nil
}

// headerAt returns the unit that an offset may be in, or nil.
func (s *store) headerAt(offset dwarf.Offset) *header {
	if s.shared != nil && uint64(offset) >= s.end {
		return s.shared.headerAt(offset)
	}
	i := sort.Search(len(s.headers), func(i int) bool { return s.headers[i].root > offset }) - 1
	if i < 0 {
		return nil
	}
	return s.headers[i]
}
