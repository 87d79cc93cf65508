package loader

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"cwrap/internal/base/cursor"
)

// ErrNotELF reports a file of another kind, or one whose headers are damaged.
var ErrNotELF = errors.New("not a readable ELF file")

// Open opens an ELF file. Paths come from traces and binaries, so it refuses pipes and devices, which could block.
func Open(path string) (*elf.File, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, ErrNotELF
	}
	file, err := elf.Open(path)
	if err != nil && !errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%w (%w)", ErrNotELF, err)
	}
	return file, err
}

// StringAt reads one string of a string table, which in a large program has many megabytes.
// It returns "" if the string cannot be read.
func StringAt(table *elf.Section, offset uint64) string {
	const longest = 1 << 20
	for size := 256; size <= longest && table.ReaderAt != nil; size *= 16 {
		data := make([]byte, size)
		n, err := table.ReadAt(data, int64(offset))
		if text, _, ended := bytes.Cut(data[:n], []byte{0}); ended {
			return string(text)
		}
		if err != nil {
			break
		}
	}
	return ""
}

// LinkedStrings returns the string table of a section, or nil.
func LinkedStrings(file *elf.File, section *elf.Section) *elf.Section {
	if section == nil || int(section.Link) >= len(file.Sections) || file.Sections[section.Link].Type != elf.SHT_STRTAB {
		return nil
	}
	return file.Sections[section.Link]
}

// dynamicStrings returns the names and search paths in the dynamic section.
func dynamicStrings(file *elf.File) map[elf.DynTag][]string {
	section := file.SectionByType(elf.SHT_DYNAMIC)
	table := LinkedStrings(file, section)
	if table == nil {
		return nil
	}
	data, _ := section.Data() // a damaged file needs nothing
	entries := map[elf.DynTag][]string{}
	for c := cursor.New(data); c.More(); {
		tag := elf.DynTag(c.Uint(8))
		value := c.Uint(8)
		if slices.Contains([]elf.DynTag{elf.DT_NEEDED, elf.DT_RPATH, elf.DT_RUNPATH}, tag) {
			entries[tag] = append(entries[tag], StringAt(table, value))
		}
	}
	return entries
}

// Interpreter returns the path of the dynamic loader that a program asks for, or "".
func Interpreter(file *elf.File) string {
	const longestPath = 4096
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_INTERP {
			path, _ := io.ReadAll(io.LimitReader(segment.Open(), longestPath))
			return string(bytes.TrimRight(path, "\x00"))
		}
	}
	return ""
}
