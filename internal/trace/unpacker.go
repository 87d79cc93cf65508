package trace

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/framing"
	"cwrap/internal/format/wire"
)

// unpacker is the part of a Reader that reads a packed trace.
type unpacker struct {
	segmentReader
	file     framing.File
	segments []segment
	spares   []framing.Head // second copies, which are checked when the end is reached
	numbers  []framing.Head

	next, end    int  // the segments that are still to be read
	isFollowing  bool // the open calls are those at the start of the next
	isLost       bool // events have been missed since they were last known
	isAbandoning bool
	carried      []Event // the Enters that are still to be given before a segment's own events
	isCarried    bool    // the last batch was of those
	position     uint64  // the number of events before the next
	renamed      int

	loaders   [2]loader // one for the segment at hand, and one for the next
	ahead     chan loaded
	readsOn   bool
	summaries framing.Expander
}

// segment is a pair of frames. Either may be missing, and has no kind then.
type segment struct{ checkpoint, events framing.Head }

type loader struct{ checkpoint, events framing.Expander }

type loaded struct {
	index              int
	checkpoint, events [][]byte
	damaged            framing.Head
	err                error
}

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

func (u *unpacker) noteDamage(h framing.Head, err error) {
	if r := u.reader; framing.IsDamage(err) {
		r.damage(h.Offset, "a part "+err.Error())
	} else if r.err == nil {
		r.err = fmt.Errorf("reading the trace at offset %d: %w", h.Offset, err)
	}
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

func (u *unpacker) load(index int) loaded {
	s, memory, l := u.segments[index], &u.loaders[index%2], loaded{index: index}
	if l.checkpoint, l.err = memory.checkpoint.Read(u.file, s.checkpoint); l.err != nil {
		l.damaged = s.checkpoint
		return l
	}
	l.events, l.err = memory.events.Read(u.file, s.events)
	if l.err == nil && (len(l.checkpoint) < 2 || len(l.events) < 3) {
		l.err = framing.ErrMalformed
	}
	l.damaged = s.events
	return l
}

// awaitAhead returns the segment that has been loaded meanwhile, whose index is -1 if there is none.
func (u *unpacker) awaitAhead() loaded {
	if u.ahead == nil {
		return loaded{index: -1}
	}
	l := <-u.ahead
	u.ahead = nil
	return l
}

// take returns the next segment, and has another core load the one after it.
func (u *unpacker) take() loaded {
	l := u.awaitAhead()
	if l.index != u.next {
		l = u.load(u.next)
	}
	u.next++
	if following := u.next; u.readsOn && following < u.end {
		ahead := make(chan loaded, 1)
		u.ahead = ahead
		go func() { ahead <- u.load(following) }()
	}
	return l
}

// fill gives the reader its next batch, which is empty at the end.
func (u *unpacker) fill() {
	r := u.reader
	r.batch, u.isCarried = r.batch[:0], false
	for len(r.batch) == 0 && r.err == nil {
		switch {
		case u.isAbandoning:
			u.isAbandoning = !u.abandon()
		case len(u.carried) > 0:
			count := min(batchSize, len(u.carried))
			for _, enter := range u.carried[:count] {
				u.open(enter)
			}
			u.carried, u.isCarried = u.carried[count:], !u.isLost
		case len(u.codes) > 0:
			u.isLost = false
			if !u.decode() {
				u.lose(u.segments[u.next-1].events, framing.ErrMalformed)
			}
			u.position += uint64(len(r.batch))
		case u.next < u.end:
			u.beginSegment()
		case u.end == len(u.segments) && u.isFollowing:
			u.isFollowing, u.isAbandoning = false, true // which finds open calls only if the end is missing
			u.position = math.MaxUint64
		default:
			u.checkSpares()
			u.applyRenames()
			return
		}
	}
	u.applyRenames()
}

func (u *unpacker) lose(h framing.Head, err error) {
	u.noteDamage(h, err)
	u.isFollowing, u.isLost, u.isAbandoning, u.codes = false, true, true, nil
}

func (u *unpacker) beginSegment() {
	follows := u.next == 0 || u.segments[u.next].events.Number == u.segments[u.next-1].events.Number+1
	if u.isFollowing && !follows {
		u.lose(u.segments[u.next].checkpoint, errMissingBefore)
		return
	}
	l := u.take()
	if l.err != nil {
		u.lose(l.damaged, l.err)
		return
	}
	s := u.reader.readSummary(l.checkpoint[0], l.checkpoint[1])
	switch {
	case s == nil:
		u.lose(u.segments[l.index].checkpoint, framing.ErrMalformed)
		return
	case u.isFollowing:
	case s.IsContinued:
		return // its calls cannot be told without those around them
	default:
		u.isLost = u.isLost || l.index == 0 && s.FirstEvent > 0
		u.carried, u.isFollowing = s.Open, true
		for i := 0; u.isLost && i < len(u.carried); i++ {
			u.carried[i].Time, u.carried[i].Flags = s.Start, NoStart
		}
	}
	u.begin(s, l.events[0], l.events[1], l.events[2])
	u.position = s.FirstEvent
}

var errMissingBefore = fmt.Errorf("before this one is missing, or %w", framing.ErrDamaged)

func (u *unpacker) applyRenames() {
	r := u.reader
	for ; u.renamed < len(r.renames) && r.renames[u.renamed].event < u.position; u.renamed++ {
		r.Threads[r.renames[u.renamed].thread].Name = r.renames[u.renamed].name
	}
}

func (u *unpacker) checkSpares() {
	if u.end < len(u.segments) {
		return
	}
	var buffer []byte
	for _, h := range u.spares {
		var err error
		if buffer, err = u.file.Content(h, buffer); err != nil {
			u.noteDamage(h, err)
		}
	}
	u.spares = nil
}
