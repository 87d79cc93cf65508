package image

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"io"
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
