// Package debuginfo reads DWARF 4 and 5 into a small tree of unit, function, parameter and type. The tree is the same
// whether the DWARF is in the binary, a debug file, the files of -gsplit-dwarf or the one that dwz shares.
//
// Units are read one at a time and signatures on demand, so a question about one function of a large program
// costs one unit. Nothing here is safe for concurrent use.
package debuginfo

import (
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"cwrap/internal/binary/cpu"
)

// ErrNoDebugInfo reports a binary that was built without -g, or stripped.
var ErrNoDebugInfo = errors.New("no debug information")

// ErrNotELF reports a file of another kind, or a badly damaged one.
var ErrNotELF = errors.New("not a readable ELF file")

// Binary is an executable or shared library, with its debug information wherever that lies.
type Binary struct {
	Path      string
	ELF       *elf.File
	Processor *cpu.Processor
	// ID tells this build from others. It is the build id, or else a hash of what the binary loads.
	ID []byte

	debug     *elf.File // holds the DWARF and the symbol table: ELF itself, or a separate debug file
	debugPath string
	handles   []*os.File

	store      *store
	units      []*part // without their entries
	byAddress  []unitRange
	referenced map[*header]*Unit // units that others refer into
	isPartial  map[*header]bool
	importers  map[*header]*header // see importerOf
	packages   map[string]splitFile
	missing    error
	symbols    []Symbol
	byName     map[string]uint64
	frames     []fde
}

// Open opens a binary. If it is stripped, its debug file is the one among the candidates that matches it, or else
// one found where gdb would look. A binary without debug information opens too: see [Binary.Load].
func Open(path string, candidates ...string) (*Binary, error) {
	b := &Binary{Path: path}
	file, err := b.openELF(path)
	if err != nil {
		b.Close()
		return nil, err
	}
	b.ELF, b.Processor = file, cpu.OfFile(file)
	b.ID = identity(file)
	b.debug, b.debugPath = file, path
	if !hasDWARF(file) {
		b.findDebugFile(candidates)
	}
	return b, nil
}

// Close releases the files.
func (b *Binary) Close() {
	for _, handle := range b.handles {
		_ = handle.Close() // they were only read
	}
}

func (b *Binary) openELF(path string) (*elf.File, error) {
	handle, err := os.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: %w", path, pathErr.Err)
	} else if err != nil {
		return nil, err
	}
	b.handles = append(b.handles, handle)
	file, err := elf.NewFile(handle)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, ErrNotELF)
	case cpu.OfFile(file) == nil:
		return nil, fmt.Errorf("%s: not an x86-64 or aarch64 binary", path)
	case file.Type != elf.ET_EXEC && file.Type != elf.ET_DYN:
		return nil, fmt.Errorf("%s: not a linked program or shared library", path)
	}
	return file, nil
}

func debugSection(file *elf.File, name string) *elf.Section {
	for _, prefix := range []string{".debug_", ".zdebug_"} {
		if section := file.Section(prefix + name); section != nil && section.Type != elf.SHT_NOBITS {
			return section
		}
	}
	return nil
}

func hasDWARF(file *elf.File) bool { return debugSection(file, "info") != nil }

// sectionData returns nil for a section that is missing or unreadable. What depends on it is then unknown.
func sectionData(section *elf.Section) []byte {
	if section == nil {
		return nil
	}
	data, err := section.Data()
	if err != nil {
		return nil
	}
	return data
}

// HasDebugInfo reports whether the binary or its debug file has DWARF, without reading it.
func (b *Binary) HasDebugInfo() bool { return hasDWARF(b.debug) }

// Load reads the list of units, and must come before any question about them. It returns ErrNoDebugInfo, wrapped,
// if there are none.
func (b *Binary) Load() error {
	if b.store != nil {
		return nil
	}
	if !hasDWARF(b.debug) {
		return fmt.Errorf("%s: %w", b.Path, ErrNoDebugInfo)
	}
	own, err := readStore(b.debug, 0)
	if err != nil {
		return b.damaged(err)
	}
	b.store, b.referenced, b.packages = own, map[*header]*Unit{}, map[string]splitFile{}
	own.shared, own.sharedMissing = b.readShared()
	if err := b.indexUnits(); err != nil {
		b.store = nil
		return b.damaged(err)
	}
	return nil
}

func (b *Binary) damaged(err error) error { return fmt.Errorf("%s: %w", b.debugPath, damaged(err)) }

func damaged(err error) error { return fmt.Errorf("damaged debug information: %w", err) }

// isCode tells real code from the placeholder addresses that linkers give to functions they dropped.
func (b *Binary) isCode(address uint64) bool {
	if address <= 1 {
		return false
	}
	for _, segment := range b.ELF.Progs {
		if segment.Type == elf.PT_LOAD && segment.Flags&elf.PF_X != 0 && address-segment.Vaddr < segment.Memsz {
			return true
		}
	}
	return false
}

// Processor returns the one that the function is compiled for.
func (f *Function) Processor() *cpu.Processor { return f.entry.unit.binary.Processor }

// Code returns the bytes of the function from its entry on, without any cold part, or nil.
func (f *Function) Code() []byte {
	if len(f.Ranges) == 0 {
		return nil
	}
	return f.entry.unit.binary.codeIn(f.Ranges[0])
}

// codeIn returns nil if the file does not hold the range, as a separate debug file does not.
func (b *Binary) codeIn(r Range) []byte {
	for _, segment := range b.ELF.Progs {
		if segment.Type == elf.PT_LOAD && r.Start >= segment.Vaddr && r.End-segment.Vaddr <= segment.Filesz {
			code, err := io.ReadAll(io.NewSectionReader(segment, int64(r.Start-segment.Vaddr), int64(r.End-r.Start)))
			if err == nil {
				return code
			}
		}
	}
	return nil
}
