package image

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"io"

	"cwrap/internal/format/layout"
)

// span is a range of addresses.
type span struct{ start, end uint64 }

func (s span) contains(address uint64) bool { return s.start <= address && address < s.end }

// memory reads a file by address. It loads each segment when first needed.
type memory struct {
	segments []*elf.Prog
	loaded   map[*elf.Prog][]byte
}

func newMemory(file *elf.File) *memory {
	m := &memory{loaded: map[*elf.Prog][]byte{}}
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_LOAD {
			m.segments = append(m.segments, segment)
		}
	}
	return m
}

// from returns the bytes from address to the end of its segment, which must be at least size.
func (m *memory) from(address, size uint64) ([]byte, error) {
	for _, segment := range m.segments {
		offset := address - segment.Vaddr
		if address < segment.Vaddr || offset >= segment.Filesz {
			continue
		}
		data, ok := m.loaded[segment]
		if !ok {
			var err error
			if data, err = readSegment(segment); err != nil {
				return nil, err
			}
			m.loaded[segment] = data
		}
		if offset <= uint64(len(data)) && size <= uint64(len(data))-offset {
			return data[offset:], nil
		}
	}
	return nil, fmt.Errorf("address %#x is not in the file", address)
}

// readSegment believes a large size only if the file has the last byte.
func readSegment(segment *elf.Prog) ([]byte, error) {
	if _, err := segment.ReadAt([]byte{0}, int64(segment.Filesz)-1); err != nil {
		return io.ReadAll(segment.Open())
	}
	data := make([]byte, segment.Filesz)
	_, err := segment.ReadAt(data, 0)
	return data, err
}

// follow returns the address that the 32-bit offset at field points to, counted from the field itself.
func (m *memory) follow(field uint64) (uint64, error) {
	data, err := m.from(field, 4)
	if err != nil {
		return 0, err
	}
	return relative(field, data), nil
}

func relative(base uint64, offset []byte) uint64 {
	return base + uint64(int64(int32(binary.LittleEndian.Uint32(offset))))
}

// text returns the string at address.
func (m *memory) text(address uint64) (string, error) {
	data, err := m.from(address, 1)
	if err != nil {
		return "", err
	}
	text, _, ended := bytes.Cut(data, []byte{0})
	if !ended {
		return "", fmt.Errorf("the string at %#x has no end", address)
	}
	return string(text), nil
}

// note is the content of cwrap's ELF note, with its offsets turned into addresses.
type note struct {
	address uint64
	fields  [layout.NoteFields]uint64
}

func (n *note) sites() span {
	return span{n.fields[layout.NoteSitesStart], n.fields[layout.NoteSitesEnd]}
}

// findNote returns nil if the file has no note of ours.
func findNote(file *elf.File) (*note, error) {
	const (
		owner         = layout.NoteOwner + "\x00"
		headerSize    = 12
		contentOffset = (headerSize + len(owner) + 3) &^ 3
	)
	for _, segment := range file.Progs {
		if segment.Type != elf.PT_NOTE {
			continue
		}
		data, err := io.ReadAll(segment.Open())
		if err != nil {
			return nil, err
		}
		// mold puts notes of different alignments in one segment, so they cannot be walked by their sizes.
		for at := 0; at+contentOffset <= len(data); at += 4 {
			word := func(i int) int { return int(binary.LittleEndian.Uint32(data[at+4*i:])) }
			if word(0) == len(owner) && word(2) == layout.NoteType && bytes.HasPrefix(data[at+headerSize:], []byte(owner)) {
				content := data[at+contentOffset:]
				return parseNote(segment.Vaddr+uint64(at+contentOffset), content[:min(word(1), len(content))])
			}
		}
	}
	return nil, nil
}

func parseNote(address uint64, content []byte) (*note, error) {
	if len(content) >= 4 {
		if version := binary.LittleEndian.Uint32(content); version != layout.Version {
			return nil, fmt.Errorf("built with layout version %d, but this cwrap reads version %d", version, layout.Version)
		}
	}
	if len(content) < 4*layout.NoteFields {
		return nil, fmt.Errorf("the cwrap note has only %d bytes", len(content))
	}
	n := &note{address: address}
	for i := layout.NoteVersion + 1; i < layout.NoteFields; i++ {
		n.fields[i] = relative(address+uint64(4*i), content[4*i:])
	}
	return n, nil
}
