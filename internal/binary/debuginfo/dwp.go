package debuginfo

import (
	"errors"

	"cwrap/internal/base/cursor"
)

// addPackaged reads the units that an index of a .dwp file lists. The index is a table with a row for each unit and a
// column for each section, which says what share of the section is the unit's.
func (s *store) addPackaged(indexName string) error {
	if len(s.sections[indexName]) == 0 {
		return nil
	}
	damaged := errors.New("the index of units is damaged")
	index := cursor.New(s.sections[indexName])
	version, columns, rows, slots := index.Uint(4), index.Uint(4), index.Uint(4), index.Uint(4)
	names := map[uint64]string{1: "info", 3: "abbrev", 4: "line", 5: "loclists", 6: "str_offsets", 8: "rnglists"}
	if version == 2 { // GNU's form for DWARF 4
		names = map[uint64]string{1: "info", 2: "types", 3: "abbrev", 4: "line", 5: "loc", 6: "str_offsets"}
	}
	const maxColumns = 8
	if (version != 2 && version != 5) || columns > maxColumns || (columns == 0 && rows > 0) {
		return damaged
	}
	index.Bytes(12 * slots) // a hash table of ids, which the units have too
	kinds := index.Bytes(4 * columns)
	offsets, sizes := cursor.New(index.Bytes(4*columns*rows)), cursor.New(index.Bytes(4*columns*rows))
	if index.Failed() {
		return damaged
	}
	for range rows {
		own := sections{"str": s.sections["str"]}
		for column := cursor.New(kinds); column.More(); {
			name, offset, size := names[column.Uint(4)], offsets.Uint(4), sizes.Uint(4)
			share := cursor.At(s.sections[name], offset)
			if own[name] = share.Bytes(size); share.Failed() && name != "" {
				return damaged
			}
		}
		if err := s.addUnits("info", own); err != nil {
			return err
		}
		if err := s.addUnits("types", own); err != nil {
			return err
		}
	}
	return nil
}
