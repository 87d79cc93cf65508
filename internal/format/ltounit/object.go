package ltounit

import (
	"debug/elf"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"cwrap/internal/format/layout"
)

// Read returns the units in one input of lto1, which is an object's path, or ARCHIVE@OFFSET. An object that plain
// gcc has compiled has none, and one that is several linked together has them all.
func Read(input string) ([]*Unit, error) {
	path, offset := input, int64(0)
	if at := strings.LastIndex(input, "@0x"); at > 0 {
		if number, err := strconv.ParseInt(input[at+1:], 0, 64); err == nil {
			path, offset = input[:at], number
		}
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	object, err := elf.NewFile(io.NewSectionReader(file, offset, math.MaxInt64-offset))
	if err != nil {
		return nil, err
	}
	var units []*Unit
	public := map[string]bool{}
	for _, s := range object.Sections {
		if s.Name != layout.LTOSection && !strings.HasPrefix(s.Name, ".gnu.lto_.symtab") {
			continue
		}
		content, err := s.Data()
		if err != nil {
			return nil, err
		}
		if s.Name == layout.LTOSection {
			units = append(units, parse(string(content))...)
		} else {
			readSymbols(string(content), public)
		}
	}
	for _, u := range units {
		if len(u.Public) == 0 { // else an earlier, partial link has filled it in
			u.Public = public
		}
	}
	return units, nil
}

// readSymbols reads the table that gcc makes for the linker's plugin. An entry is a name and a group, each with a
// NUL, then a kind, a visibility, a size and a slot.
func readSymbols(table string, public map[string]bool) {
	const fixedSize = 1 + 1 + 8 + 4
	for {
		name, rest, _ := strings.Cut(table, "\x00")
		_, rest, _ = strings.Cut(rest, "\x00")
		if len(rest) < fixedSize {
			return
		}
		public[name] = true
		table = rest[fixedSize:]
	}
}
