// Package framing is the container of a packed trace: a series of checksummed frames, each with a few compressed sections,
// and then a directory of them. docs/internals/packed-format.md describes it.
package framing

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"cwrap/internal/format/wire"
)

// The file as a whole.
const (
	Version  = 2
	Start    = int64(len(wire.Magic) + 4) // of the first frame
	HeadSize = 32
	// MaxContent bounds a frame's sections, before and after they are expanded.
	MaxContent = 256 << 20

	magic = "CWPK"
)

// Kind says what a frame holds.
type Kind uint32

// The kinds of frame. A reader passes over those that it does not know.
const (
	Directory Kind = iota + 1
	Footer
	Chunk
	Tables
	Checkpoint
	Events
	Numbers
)

// Head describes a frame. What Number and Key mean depends on its kind.
type Head struct {
	Kind   Kind
	Number uint32
	Key    uint64
	Offset int64 // in the file

	size, checksum uint32 // of the content
}

func (h Head) end() int64 { return h.Offset + HeadSize + int64(h.size) }

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

func (h Head) append(b []byte) []byte {
	le, start := binary.LittleEndian, len(b)
	b = le.AppendUint64(le.AppendUint32(le.AppendUint32(append(b, magic...), uint32(h.Kind)), h.Number), h.Key)
	b = le.AppendUint32(le.AppendUint32(b, h.size), h.checksum)
	return le.AppendUint32(b, checksum(b[start:]))
}

func parseHead(b []byte, offset int64) (h Head, ok bool) {
	le := binary.LittleEndian
	if len(b) < HeadSize || string(b[:len(magic)]) != magic || le.Uint32(b[HeadSize-4:]) != checksum(b[:HeadSize-4]) {
		return h, false
	}
	h = Head{Kind(le.Uint32(b[4:])), le.Uint32(b[8:]), le.Uint64(b[12:]), offset, le.Uint32(b[20:]), le.Uint32(b[24:])}
	return h, h.size <= MaxContent
}

func fileStart() []byte { return binary.LittleEndian.AppendUint32([]byte(wire.Magic), Version) }

// The ways in which a frame can be damaged.
var (
	ErrDamaged   = errors.New("has a wrong checksum")
	ErrMalformed = errors.New("makes no sense")
)

// IsDamage tells those from a failure to read the file.
func IsDamage(err error) bool { return errors.Is(err, ErrDamaged) || errors.Is(err, ErrMalformed) }

// File reads frames.
type File struct {
	io.ReaderAt
	Size int64
}

// readAt reads as much as there is.
func (f File) readAt(buffer []byte, offset int64) ([]byte, error) {
	n, err := f.ReadAt(buffer, offset)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffer[:n], err
}

func (f File) headAt(offset int64) (Head, bool) {
	if offset < Start {
		return Head{}, false
	}
	b, _ := f.readAt(make([]byte, HeadSize), offset) // whoever reads the content meets the error again
	return parseHead(b, offset)
}

// Recognise reports whether the file is a packed trace, and whether its first bytes are whole.
func (f File) Recognise() (isPacked, hasStart bool) {
	start, _ := f.readAt(make([]byte, Start), 0)
	_, hasFrame := f.headAt(Start)
	hasStart = bytes.Equal(start, fileStart())
	return hasStart || hasFrame, hasStart
}

// Content checks a frame, and returns its sections as they are stored. It reuses the buffer if that is large enough.
func (f File) Content(h Head, buffer []byte) ([]byte, error) {
	if h.end() > f.Size {
		return buffer, ErrDamaged
	}
	size := int(h.end() - h.Offset)
	if cap(buffer) < size {
		buffer = make([]byte, size, size+size/4)
	}
	data, err := f.readAt(buffer[:size], h.Offset)
	if found, ok := parseHead(data, h.Offset); err == nil && (!ok || found != h || checksum(data[HeadSize:]) != h.checksum) {
		err = ErrDamaged
	}
	if err != nil {
		return buffer, err
	}
	return data, nil
}

// List returns the frames in the order of the file. Where the directory cannot be read it searches for them, and
// damage is the offset of the first place that is not a frame, or the file's size if its end is missing. Otherwise that is 0.
func (f File) List() (heads []Head, damage int64) {
	footer, ok := f.headAt(f.Size - HeadSize)
	if !ok || footer.Kind != Footer {
		heads, damage = f.search()
		if damage == 0 {
			damage = f.Size
		}
		return heads, damage
	}
	if heads, ok := f.readDirectory(int64(footer.Key)); ok {
		return heads, 0
	}
	heads, _ = f.search()
	return heads, max(Start, min(int64(footer.Key), f.Size))
}

func (f File) readDirectory(offset int64) (heads []Head, ok bool) {
	directory, ok := f.headAt(offset)
	if !ok || directory.Kind != Directory || directory.end() != f.Size-HeadSize {
		return nil, false
	}
	sections, err := new(Expander).Read(f, directory)
	if err != nil || len(sections) != 1 {
		return nil, false
	}
	next := Start
	for entries := sections[0]; len(entries) > 0; entries = entries[HeadSize:] {
		h, ok := parseHead(entries, next)
		if !ok {
			return nil, false
		}
		heads, next = append(heads, h), h.end()
	}
	return heads, next == offset
}

func (f File) search() (heads []Head, damage int64) {
	const step = 64 << 10
	block := make([]byte, step+len(magic))
	for offset := Start; offset+HeadSize <= f.Size; {
		if h, ok := f.headAt(offset); ok {
			if h.end() <= f.Size {
				heads = append(heads, h)
			}
			offset = h.end()
			continue
		}
		if damage == 0 {
			damage = offset
		}
		data, _ := f.readAt(block, offset+1)
		if at := bytes.Index(data, []byte(magic)); at >= 0 {
			offset += int64(at) + 1
		} else {
			offset += step
		}
	}
	return heads, damage
}
