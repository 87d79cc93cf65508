package objrepair

import (
	"debug/elf"
	"encoding/binary"
	"errors"
	"os"

	"cwrap/internal/format/layout"
)

// WidenBounds makes the note of a linked file span its whole tables. The two objects that mark their bounds stand
// first and last on the command line, but mold puts what it has compiled at link time outside them.
func WidenBounds(path string) error {
	file, err := elf.Open(path)
	if err != nil {
		return nil // such as /dev/null, or a flat binary
	}
	defer func() { _ = file.Close() }()
	note, sites, records := file.Section(layout.NoteSection), file.Section(layout.SiteSection), file.Section(layout.RecordSection)
	if note == nil || sites == nil || records == nil {
		return nil
	}
	const contentOffset, fieldSize = 12 + (len(layout.NoteOwner)+1+3)&^3, 4
	content, err := note.Data()
	if err != nil || len(content) < contentOffset+layout.NoteFields*fieldSize {
		return err
	}
	offsetOf := func(field int) int { return contentOffset + field*fieldSize }
	get := func(field int) uint64 {
		return note.Addr + uint64(offsetOf(field)) + uint64(int32(binary.LittleEndian.Uint32(content[offsetOf(field):])))
	}
	if get(layout.NoteRecordsEnd)-get(layout.NoteRecordsStart)+2*layout.RecordSize == records.Size {
		return nil
	}
	for field, address := range map[int]uint64{
		layout.NoteSitesStart: sites.Addr, layout.NoteSitesEnd: sites.Addr + sites.Size,
		layout.NoteRecordsStart: records.Addr, layout.NoteRecordsEnd: records.Addr + records.Size,
	} {
		binary.LittleEndian.PutUint32(content[offsetOf(field):], uint32(address-note.Addr-uint64(offsetOf(field))))
	}
	out, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = out.WriteAt(content, int64(note.Offset))
	return errors.Join(err, out.Close())
}
