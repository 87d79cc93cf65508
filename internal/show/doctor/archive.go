package doctor

import (
	"bytes"
	"debug/elf"
	"os"

	"cwrap/internal/base/archive"
	"cwrap/internal/binary/loader"
)

func examineArchive(p *printer, path string) (canTrace bool, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return false, err
	}
	members, err := archive.Members(path, content)
	if err != nil {
		return false, err
	}
	var objects []object
	for _, m := range members {
		if !m.IsTable {
			objects = append(objects, readMember(m))
		}
	}
	return showObjects(p, path, objects), nil
}

func readMember(m archive.Member) object {
	file, err := openMember(m)
	if err != nil {
		return object{name: m.Name, origin: unreadable}
	}
	defer func() { _ = file.Close() }()
	return readObject(m.Name, file)
}

func openMember(m archive.Member) (*elf.File, error) {
	if m.Path != "" {
		return loader.Open(m.Path)
	}
	return elf.NewFile(bytes.NewReader(m.Content))
}
