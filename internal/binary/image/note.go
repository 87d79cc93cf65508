package image

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"io"

	"cwrap/internal/format/layout"
)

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
