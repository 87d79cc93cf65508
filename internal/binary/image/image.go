// Package image reads the records and sites of an instrumented executable or shared library.
package image

import (
	"cmp"
	"debug/elf"
	"errors"
	"fmt"
	"os"

	"cwrap/internal/format/layout"
)

// ErrNotInstrumented reports an ELF file that has neither cwrap's runtime nor any site.
var ErrNotInstrumented = errors.New("not built with cwrap")

// Image is what cwrap put in one ELF file. Addresses are those of the file, before any load bias.
type Image struct {
	Machine   elf.Machine
	Note      *Note      // nil if the file was linked without the runtime
	Functions []Function // in the order of their records
	Hosts     []Host     // in the order of the site table

	LibraryCalls []LibraryCall
}

// LibraryCall is a call of a function that its file does not define, with the addresses of its two sites.
type LibraryCall struct {
	Function
	Entry, Exit uint64

	EntrySite, ExitSite Site // whose Function is -1
}

// Note locates a module's runtime.
type Note struct {
	Address uint64 // of the note's content
	Control uint64 // of the function cwrap_inject
}

// Function is a traced function.
type Function struct {
	Symbol, Name, File string
	Line               int    // of a lambda, or 0
	Checksum           uint32 // of the header that defines a static function, or 0
	Local              bool
	Record             uint64
	Sites              int
}

// Host is a function of gcc's output, with its own sites and those of the functions inlined into it.
type Host struct {
	Address uint64
	Sites   []Site
}

// SiteKind tells what a site reports.
type SiteKind uint8

// The kinds of site.
const (
	Enter SiteKind = iota
	Exit
	Control
	Lookup // an entry or exit whose function is found at run time

	shared // an Image has its members instead
)

// Site is one switchable instruction, or one member of such an instruction that is shared.
type Site struct {
	Address  uint64 // for the debug information: an entry that is a member has a byte of its own
	Stub     uint64 // where it leads when it is on
	Target   uint64 // in a record, or what tells a control site's kind, or a lookup's code; on x86-64 it is Stub
	Size     uint64 // of the instruction, without any marks
	Kind     SiteKind
	Function int // the index in Functions, for Enter and Exit; otherwise -1

	// Frameless says that the stack pointer is as the caller left it, on a processor whose calls push nothing.
	Frameless bool

	startsPart bool // the first of a cold part or a stub: the host's code need not run on to it

	listed        uint64 // where a member stands in its list, or 0
	before, after uint64 // the marks before Address, and from there on
	hasNext       bool   // another member follows
}

// Start is the address of the site's instruction.
func (s Site) Start() uint64 { return s.Address - s.before }

// End is the address after the site's instruction.
func (s Site) End() uint64 { return s.Address + s.after + s.Size }

// Switch is the address by which the runtime knows the site, and whose byte it switches.
func (s Site) Switch() uint64 { return cmp.Or(s.listed, s.Address) }

// IsMember reports whether the site's instruction is shared.
func (s Site) IsMember() bool { return s.listed != 0 }

// IsLast reports whether the next instruction follows the site, with no other member between.
func (s Site) IsLast() bool { return !s.hasNext }

// Moved returns the site as it is in a module that is loaded with this bias.
func (s Site) Moved(bias uint64) Site {
	if s.Address += bias; s.IsMember() {
		s.listed += bias
	}
	return s
}

// Open reads the file at path.
func Open(path string) (*Image, error) {
	var img *Image
	err := withELF(path, func(file *elf.File) (err error) {
		img, err = Read(file)
		return err
	})
	return img, err
}

func withELF(path string, use func(*elf.File) error) error {
	handle, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = handle.Close() }()
	file, err := elf.NewFile(handle)
	if err != nil {
		return fmt.Errorf("%s: not a readable ELF file", path)
	}
	if err := use(file); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Read reads an executable or shared library, stripped or not.
func Read(file *elf.File) (*Image, error) {
	processor := processorOf(file)
	if processor == nil {
		return nil, ErrNotInstrumented
	}
	if file.Type == elf.ET_REL {
		return nil, errors.New("an object file has no addresses yet: give the linked program or library")
	}
	r := reader{processor: processor, image: Image{Machine: file.Machine}, memory: newMemory(file), index: map[uint64]int{}}
	r.names = &recordReader{r.memory, map[uint64]Function{}}
	note, err := findNote(file)
	if err != nil {
		return nil, err
	}
	if note != nil {
		r.image.Note = &Note{Address: note.address, Control: note.fields[layout.NoteControl]}
		r.table = note.sites()
		r.records = span{note.fields[layout.NoteRecordsStart], note.fields[layout.NoteRecordsEnd]}
	} else {
		r.table, r.records = sectionSpan(file, layout.SiteSection), sectionSpan(file, layout.RecordSection)
		if r.table == (span{}) {
			return nil, ErrNotInstrumented
		}
	}
	if err := r.read(); err != nil {
		return nil, fmt.Errorf("damaged site table: %w", err)
	}
	return &r.image, nil
}

// ReadNote finds the runtime of a module without reading its sites. It returns ErrNotInstrumented if there is none.
func ReadNote(file *elf.File) (Note, error) {
	note, err := findNote(file)
	if err != nil {
		return Note{}, err
	}
	if note == nil {
		return Note{}, ErrNotInstrumented
	}
	return Note{Address: note.address, Control: note.fields[layout.NoteControl]}, nil
}

// HasSites reports whether a linked file's site table has more than padding, without reading the sites.
func HasSites(file *elf.File) bool {
	const paddingSize, kindOffset = 6, 4
	table := sectionSpan(file, layout.SiteSection)
	if note, _ := findNote(file); note != nil {
		table = note.sites()
	}
	for _, segment := range newMemory(file).segments {
		entry := make([]byte, paddingSize)
		for at := table.start; table.contains(at) && at-segment.Vaddr < segment.Filesz; at += paddingSize {
			if _, err := segment.ReadAt(entry, int64(at-segment.Vaddr)); err != nil || entry[kindOffset] != layout.EntryPadding {
				return true
			}
		}
	}
	return false
}

// BuildNotes returns the notes of an object, executable or shared library.
func BuildNotes(file *elf.File) ([]layout.BuildNote, error) {
	var notes []layout.BuildNote
	for _, section := range file.Sections {
		if section.Name != layout.BuildNoteSection || section.Type == elf.SHT_NOBITS {
			continue
		}
		data, err := section.Data()
		if err != nil {
			return nil, fmt.Errorf("damaged build notes: %w", err)
		}
		notes = append(notes, layout.ParseBuildNotes(data)...)
	}
	return notes, nil
}

func sectionSpan(file *elf.File, name string) span {
	if section := file.Section(name); section != nil {
		return span{section.Addr, section.Addr + section.Size}
	}
	return span{}
}
