package doctor

import (
	"debug/elf"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"cwrap/internal/loader"
)

// The format of GNU ar. A thin archive has only the headers of its members, which are files of their own.
const (
	archiveMagic     = "!<arch>\n"
	thinArchiveMagic = "!<thin>\n"

	memberHeaderSize = 60
	memberNameEnd    = 16
	memberSizeStart  = 48
	memberSizeEnd    = 58
)

var errDamagedArchive = errors.New("an archive that is damaged or cut short")

func examineArchive(p *page, path string) (canTrace bool, err error) {
	archive, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer func() { _ = archive.Close() }()
	objects, err := readMembers(archive)
	if err != nil {
		return false, err
	}
	return showObjects(p, path, objects), nil
}

func readMembers(archive *os.File) ([]object, error) {
	stat, err := archive.Stat()
	if err != nil {
		return nil, err
	}
	text := func(offset, size int64) string {
		data, _ := io.ReadAll(io.NewSectionReader(archive, offset, size)) // what is missing counts as damage
		return string(data)
	}
	isThin := text(0, int64(len(archiveMagic))) == thinArchiveMagic
	var objects []object
	longNames := ""
	for at := int64(len(archiveMagic)); at < stat.Size(); {
		name, size, ok := parseMemberHeader(text(at, memberHeaderSize))
		isTable := name == "/" || name == "/SYM64/" || name == "//"
		if at += memberHeaderSize; isThin && !isTable {
			size = 0
		}
		switch {
		case !ok || size > stat.Size()-at:
			return nil, errDamagedArchive
		case name == "//":
			longNames = text(at, size)
		case isTable:
		case isThin:
			objects = append(objects, readThinMember(archive.Name(), memberName(name, longNames)))
		default:
			objects = append(objects, readMember(memberName(name, longNames), io.NewSectionReader(archive, at, size)))
		}
		at += size + size%2
	}
	return objects, nil
}

func parseMemberHeader(header string) (name string, size int64, ok bool) {
	if len(header) < memberHeaderSize || !strings.HasSuffix(header, "`\n") {
		return "", 0, false
	}
	size, err := strconv.ParseInt(strings.TrimSpace(header[memberSizeStart:memberSizeEnd]), 10, 64)
	return strings.TrimSpace(header[:memberNameEnd]), size, err == nil && size >= 0
}

// memberName resolves "name/", or "/OFFSET" into the table of long names.
func memberName(field, longNames string) string {
	if offset, err := strconv.ParseUint(strings.TrimPrefix(field, "/"), 10, 31); err == nil && int(offset) < len(longNames) {
		field, _, _ = strings.Cut(longNames[offset:], "\n")
	}
	return strings.TrimSuffix(field, "/")
}

func readMember(name string, content io.ReaderAt) object {
	file, err := elf.NewFile(content)
	if err != nil {
		return object{name: name, origin: unreadable}
	}
	return readObject(name, file)
}

func readThinMember(archive, name string) object {
	path := name
	if !filepath.IsAbs(name) {
		path = filepath.Join(filepath.Dir(archive), name)
	}
	file, err := loader.Open(path)
	if err != nil {
		return object{name: name, origin: unreadable}
	}
	defer func() { _ = file.Close() }()
	return readObject(name, file)
}
