// Package archive reads and writes the static libraries of GNU ar.
package archive

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
)

// The first bytes of an archive. A thin one has only the headers of its members, which are files of their own.
const (
	Magic     = "!<arch>\n"
	ThinMagic = "!<thin>\n"
)

const (
	headerSize = 60
	nameEnd    = 16
	sizeStart  = 48
	sizeEnd    = 58

	indexName      = "/"
	largeIndexName = "/SYM64/"
	longNamesName  = "//"
)

// ErrDamaged reports an archive whose members cannot be told apart.
var ErrDamaged = errors.New("an archive that is damaged or cut short")

// Member is a file in an archive, or one of the archive's own tables.
type Member struct {
	Name    string
	Path    string // where the member of a thin archive is; Content is then for the caller to read
	Content []byte
	IsTable bool

	offset int
	header []byte
}

// IsIndex reports the table of the symbols that the members define.
func (m Member) IsIndex() bool { return m.IsTable && m.Name != longNamesName }

// Is reports whether content starts as an archive does.
func Is(content []byte) bool {
	return bytes.HasPrefix(content, []byte(Magic)) || bytes.HasPrefix(content, []byte(ThinMagic))
}

// Members returns slices of the content of the archive at path.
func Members(path string, content []byte) ([]Member, error) {
	return firstMembers(path, content, math.MaxInt)
}

// Index returns the table of the symbols that the members define, or nil if there is none. It reads no further.
func Index(content []byte) []byte {
	if members, _ := firstMembers("", content, 1); len(members) > 0 && members[0].IsIndex() {
		return members[0].Content
	}
	return nil
}

func firstMembers(path string, content []byte, limit int) (members []Member, err error) {
	isThin := bytes.HasPrefix(content, []byte(ThinMagic))
	longNames := ""
	for at := len(Magic); at < len(content) && len(members) < limit; at += at % 2 {
		if len(content)-at < headerSize || string(content[at+sizeEnd:at+headerSize]) != "`\n" {
			return nil, ErrDamaged
		}
		m := Member{offset: at, header: content[at : at+headerSize]}
		m.Name = strings.TrimSpace(string(m.header[:nameEnd]))
		m.IsTable = m.Name == indexName || m.Name == largeIndexName || m.Name == longNamesName
		if !m.IsTable {
			m.Name = fullName(m.Name, longNames)
		}
		size, err := strconv.Atoi(strings.TrimSpace(string(m.header[sizeStart:sizeEnd])))
		at += headerSize
		switch {
		case isThin && !m.IsTable && filepath.IsAbs(m.Name):
			m.Path = m.Name
		case isThin && !m.IsTable:
			m.Path = filepath.Dir(path) + "/" + m.Name
		case err != nil || size < 0 || size > len(content)-at:
			return nil, ErrDamaged
		default:
			m.Content, at = content[at:at+size], at+size
		}
		if m.IsTable && m.Name == longNamesName {
			longNames = string(m.Content)
		}
		members = append(members, m)
	}
	return members, nil
}

// fullName resolves "name/", or "/OFFSET" into the table of long names.
func fullName(field, longNames string) string {
	if offset, err := strconv.ParseUint(strings.Trim(field, "/ "), 10, 31); err == nil && field[0] == '/' && int(offset) < len(longNames) {
		field, _, _ = strings.Cut(longNames[offset:], "\n")
	}
	return strings.TrimSuffix(field, "/")
}

// Write makes an ordinary archive of what Members has returned. A member's content may have changed, but not its symbols.
func Write(members []Member) []byte {
	archive := []byte(Magic)
	movedTo := map[uint64]uint64{}
	for _, m := range members {
		movedTo[uint64(m.offset)] = uint64(len(archive))
		archive = fmt.Appendf(archive, "%s%-10d`\n%s%s", m.header[:sizeStart], len(m.Content), m.Content, "\n"[:len(m.Content)%2])
	}
	if len(members) > 0 && members[0].IsIndex() {
		width := 4
		if members[0].Name == largeIndexName {
			width = 8
		}
		renumber(archive[len(Magic)+headerSize:][:len(members[0].Content)], width, movedTo)
	}
	return archive
}

// renumber mends the index of symbols: a count, then as many offsets of members, all big-endian.
func renumber(index []byte, width int, movedTo map[uint64]uint64) {
	var word [8]byte
	field := word[len(word)-width:]
	read := func(at int) uint64 {
		copy(field, index[at:])
		return binary.BigEndian.Uint64(word[:])
	}
	if len(index) < width {
		return
	}
	for at, left := width, read(0); left > 0 && at+width <= len(index); at, left = at+width, left-1 {
		binary.BigEndian.PutUint64(word[:], movedTo[read(at)])
		copy(index[at:], field)
	}
}
