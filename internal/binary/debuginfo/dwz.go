package debuginfo

import (
	"bytes"
	"debug/dwarf"
	"debug/elf"
	"errors"
	"path/filepath"

	"cwrap/internal/base/cursor"
)

// dwz moves the entries that units have in common to partial units, which they then import. Those that several binaries
// have in common go to a shared file, and so do strings.

// sharedLink returns the name and id of the shared file that a file refers to. For a shared file of DWARF 5 it returns its own id.
func sharedLink(file *elf.File) (name string, id []byte) {
	if section := file.Section(".gnu_debugaltlink"); section != nil {
		link := cursor.New(sectionData(section))
		return link.CString(), link.Rest()
	}
	link := cursor.New(sectionData(debugSection(file, "sup")))
	link.Bytes(3) // the version, and whether this is the shared file
	return link.CString(), link.Block()
}

// readShared looks for the shared file where gdb would, and then beside the debug file.
func (b *Binary) readShared() (*store, error) {
	name, id := sharedLink(b.debug)
	if name == "" {
		return nil, errors.New("the name of the file that dwz shares is missing")
	}
	folder := filepath.Dir(realPath(b.debugPath))
	recorded := name
	if !filepath.IsAbs(name) {
		recorded = filepath.Join(folder, name)
	}
	hasID := func(file *elf.File) bool {
		_, own := sharedLink(file)
		return len(id) > 0 && (bytes.Equal(BuildID(file), id) || (bytes.Equal(own, id) && file.Type == elf.ET_REL))
	}
	paths := []string{recorded, filepath.Join(filepath.Dir(b.debugPath), name), pathByBuildID(id), filepath.Join(folder, filepath.Base(name))}
	return readFirst(paths, recorded, func(path string) (*store, error) { return readCompanion(path, b.store.end, hasID) })
}

// readImports adds to the unit the partial units that it imports, directly or through others.
func (u *Unit) readImports() error {
	for waiting := []*die{u.root}; len(waiting) > 0; waiting = waiting[1:] {
		if waiting[0].part.lacksShared {
			u.Missing = u.binary.store.sharedMissing
			return nil
		}
		for _, child := range waiting[0].children {
			offset, ok := child.Val(dwarf.AttrImport).(dwarf.Offset)
			if !ok || child.Tag != dwarf.TagImportedUnit {
				continue
			}
			h := child.part.store.headerAt(offset)
			if h == nil || !u.binary.isPartial[h] || u.parts[h] != nil {
				continue
			}
			imported, err := u.readSharedPart(h)
			if err != nil {
				return err
			}
			u.dies = append(u.dies, imported.dies...)
			waiting = append(waiting, imported.dies[0])
		}
	}
	return nil
}

// importerOf returns the unit from whose source file a partial unit came, or nil. Link-time optimisation refers to entries of
// other units, which dwz may have moved. If units with other switches import them too, it is not known which apply.
func (b *Binary) importerOf(partial *header) *header {
	if b.importers == nil {
		b.importers = map[*header]*header{}
		producers := map[*header]string{}
		for _, p := range b.units {
			unit, err := b.readAnyUnit(p)
			if err != nil || unit.isLinkTime() {
				continue
			}
			producer := unit.root.text(dwarf.AttrProducer)
			for h := range unit.parts {
				if first, ok := producers[h]; !ok {
					b.importers[h], producers[h] = p.header, producer
				} else if first != producer {
					b.importers[h] = nil
				}
			}
		}
	}
	return b.importers[partial]
}
