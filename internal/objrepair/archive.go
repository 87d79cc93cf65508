package objrepair

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
)

const (
	archiveMagic     = "!<arch>\n"
	thinMagic        = "!<thin>\n"
	memberHeaderSize = 60
	memberNameSize   = 16
	memberSizeField  = 48

	indexName      = "/"
	largeIndexName = "/SYM64/"
	longNamesName  = "//"
)

type member struct {
	offset  int
	header  []byte
	name    string // as it stands in the header
	content []byte
}

func isArchive(content []byte) bool {
	return bytes.HasPrefix(content, []byte(archiveMagic)) || bytes.HasPrefix(content, []byte(thinMagic))
}

func inspectArchive(content []byte, readMember func(string) []byte) (found Inspection) {
	members, isChanged := readMembers(content, readMember), false
	for i := range members {
		inside := inspectObject(members[i].content)
		found.HasLTOUnit = found.HasLTOUnit || inside.HasLTOUnit
		if inside.Repaired != nil {
			members[i].content, isChanged = inside.Repaired, true
		}
	}
	if isChanged {
		found.Repaired = writeArchive(members)
	}
	return found
}

// writeArchive makes an ordinary archive also of a thin one's members.
func writeArchive(members []member) []byte {
	archive, movedTo := []byte(archiveMagic), map[uint64]uint64{}
	for _, m := range members {
		movedTo[uint64(m.offset)] = uint64(len(archive))
		archive = fmt.Appendf(archive, "%s%-10d`\n%s%s", m.header[:memberSizeField], len(m.content), m.content, "\n"[:len(m.content)%2])
	}
	index := archive[len(archiveMagic)+memberHeaderSize:][:len(members[0].content)]
	switch members[0].name {
	case indexName:
		renumber(index, 4, movedTo)
	case largeIndexName:
		renumber(index, 8, movedTo)
	}
	return archive
}

// readMembers returns nil for a damaged archive, of which the linker will tell.
func readMembers(content []byte, readMember func(string) []byte) (members []member) {
	isThin := bytes.HasPrefix(content, []byte(thinMagic))
	var longNames string
	for at := len(archiveMagic); at+memberHeaderSize <= len(content); at += at % 2 {
		m := member{offset: at, header: content[at : at+memberHeaderSize]}
		m.name = strings.TrimRight(string(m.header[:memberNameSize]), " ")
		size, err := strconv.Atoi(strings.TrimRight(string(m.header[memberSizeField:memberHeaderSize-2]), " "))
		at += memberHeaderSize
		switch isTable := m.name == indexName || m.name == largeIndexName || m.name == longNamesName; {
		case isThin && !isTable:
			if m.content = readMember(fullName(m.name, longNames)); m.content == nil {
				return nil
			}
		case err != nil || size < 0 || size > len(content)-at:
			return nil
		default:
			m.content, at = content[at:at+size], at+size
		}
		if m.name == longNamesName {
			longNames = string(m.content)
		}
		members = append(members, m)
	}
	return members
}

func fullName(name, longNames string) string {
	if offset, err := strconv.Atoi(strings.Trim(name, "/ ")); err == nil && name[0] == '/' && 0 <= offset && offset < len(longNames) {
		name, _, _ = strings.Cut(longNames[offset:], "\n")
	}
	return strings.TrimSuffix(name, "/")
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
