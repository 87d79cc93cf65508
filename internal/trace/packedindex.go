package trace

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/framing"
	"cwrap/internal/format/wire"
)

// indexPacked reads the tables of a packed trace.
func (r *Reader) indexPacked(file framing.File, hasStart bool) error {
	u := &unpacker{segmentReader: segmentReader{reader: r}, file: file, readsOn: true}
	r.packed = u
	if !hasStart {
		r.damage(0, "the first bytes are wrong")
	}
	heads, damage := file.List()
	if damage == file.Size {
		r.damage(damage, cutShort)
	} else if damage != 0 {
		r.damage(damage, "the index cannot be read")
	}
	byKind := map[framing.Kind][]framing.Head{}
	for _, h := range heads {
		byKind[h.Kind] = append(byKind[h.Kind], h)
	}
	tables := u.chooseTables(byKind[framing.Tables])
	if len(tables) == 0 {
		return cmp.Or(r.err, errors.New("the trace is damaged or cut short, and none of its tables is left"))
	}
	kept := newKeptChunks(file, byKind[framing.Chunk], u.noteDamage)
	kept.header, r.file, r.size = tables[len(tables)-1].sections[0], kept, math.MaxInt64
	if _, err := r.readHeader(); err != nil {
		return err
	}
	if err := u.addChunks(kept); err != nil {
		return err
	}
	r.finishIndex()
	u.addTables(tables)
	u.listSegments(byKind[framing.Checkpoint], byKind[framing.Events])
	u.numbers = byKind[framing.Numbers]
	u.spares = append(u.spares, u.numbers...)
	u.stacks, u.lastOn, u.end = make([][]frame, len(r.Stacks)), make([]uint32, len(r.Stacks)), len(u.segments)
	return r.err
}

type tablesFrame struct {
	framing.Head
	sections [][]byte
}

// chooseTables returns one of the last two frames of tables, which have all, or else the earlier ones that can be read.
func (u *unpacker) chooseTables(heads []framing.Head) (chosen []tablesFrame) {
	for i, h := range slices.Backward(heads) {
		sections, err := new(framing.Expander).Read(u.file, h)
		if err != nil || len(sections) < 2+int(min(h.Key, 1)) || len(sections[0]) < wire.HeaderSize {
			u.noteDamage(h, cmp.Or(err, framing.ErrDamaged))
			continue
		}
		if h.Key != 0 {
			u.spares = append(u.spares, heads[:i]...)
			return []tablesFrame{{h, sections}}
		}
		chosen = append(chosen, tablesFrame{h, sections})
	}
	slices.Reverse(chosen)
	return chosen
}

// addChunks adds them in the order in which the packer did, so that functions get the indexes that the events use.
func (u *unpacker) addChunks(kept *keptChunks) error {
	r, inOrder := u.reader, slices.Clone(kept.copies)
	slices.SortFunc(inOrder, func(a, b []framing.Head) int { return cmp.Compare(a[0].Number, b[0].Number) })
	for _, copies := range inOrder {
		u.spares = append(u.spares, copies[1:]...)
		offset := int64(copies[0].Key)
		if offset < wire.BlockSize || offset > math.MaxInt64/2 {
			continue
		}
		data, _ := kept.load(offset)
		if data == nil {
			continue
		}
		functions := kept.functions
		if c, _ := r.readChunkHeader(offset); c.kind != 0 && c.kind != wire.KindEvents && int(c.used) == len(data) {
			r.add(c)
		}
		if uint64(len(r.Functions)) != functions {
			return errors.New("the trace is damaged, and both copies of a table of its functions are lost")
		}
	}
	return nil
}

func (u *unpacker) addTables(tables []tablesFrame) {
	r := u.reader
	for _, t := range tables {
		f := cursor.New(t.sections[1])
		if r.readTables(f); !f.Failed() && t.Key != 0 {
			f = cursor.New(t.sections[2])
			r.readFindings(f)
		}
		if f.Failed() {
			u.noteDamage(t.Head, framing.ErrMalformed)
		}
	}
}

func (u *unpacker) listSegments(checkpoints, events []framing.Head) {
	eventsOf := map[uint32]framing.Head{}
	for _, h := range events {
		eventsOf[h.Number] = h
	}
	for _, h := range checkpoints {
		if e, isThere := eventsOf[h.Number]; isThere {
			u.segments = append(u.segments, segment{h, e})
			delete(eventsOf, h.Number)
		}
	}
}
