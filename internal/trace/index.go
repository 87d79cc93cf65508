package trace

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
	"time"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/wire"
)

// index is what the reader knows of the file's chunks.
type index struct {
	census
	processes  map[uint32]*process
	byPID      map[pidKey]*process // the latest to have had an event
	program    *process            // the one that End is about, or that was attached to
	watchedPID int
	watchedFor time.Duration // its open calls lasted until then
	lanes      []*lane
	laneByID   map[[2]uint32]*lane
	byName     map[functionKey][]uint32
	forks      map[uint32]numbering // by the child's number: its parent's state at the fork
	counts     []chunk
	plans      map[int64][]byte // by offset
	modules    []*Module        // those that no follower has been asked about yet
	eventBytes int64
	lanesMade  uint32 // by the header
	resume     int64  // the end of the chunk that scan found last, which may lie beyond the span it was given

	firstWithPID map[int]*Process
}

type functionKey struct{ symbol, file string }

func newIndex() index {
	return index{
		census:    census{lastChunk: map[uint32]int64{}, sequences: map[[2]uint32]sequenceRange{}},
		processes: map[uint32]*process{},
		byPID:     map[pidKey]*process{},
		laneByID:  map[[2]uint32]*lane{},
		byName:    map[functionKey][]uint32{},
		forks:     map[uint32]numbering{},
		plans:     map[int64][]byte{},

		firstWithPID: map[int]*Process{},
	}
}

// process is the decoder's state for one process.
type process struct {
	*Process
	numbering
	parent       *process
	functions    []uint32 // from the process's own ids to indexes in Trace.Functions
	threads      map[uint64]uint32
	stacks       map[uint64]*stack
	lanes        int // those that may have more events
	started      bool
	lastTick     uint64
	missingUntil uint64 // before this tick, some lane's events are missing
}

// missUntil notes that events of one lane are missing up to a tick.
func (p *process) missUntil(tick uint64) {
	p.uncertain = true
	p.missingUntil = max(p.missingUntil, tick)
}

type numbering struct {
	numbers   callNumbers
	uncertain bool // calls are missing, so counting no longer gives call numbers
}

type span struct{ from, to int64 }

type chunk struct {
	offset   int64
	tick     uint64
	size     uint32
	used     uint32
	kind     uint32
	process  uint32
	lane     uint32
	sequence uint32
}

// scan indexes the chunks that start in s, and returns the stretches where none does.
func (r *Reader) scan(s span) (holes []span) {
	skipping := false // inside a damaged or unfinished chunk
	for offset := s.from; offset < s.to && offset+wire.EventsContent <= r.size && r.err == nil; {
		c, problem := r.readChunkHeader(offset)
		if c.kind != 0 {
			r.add(c)
			offset += int64(c.size)
			r.resume = offset
			skipping = false
			continue
		}
		isDamage := problem != "" && problem != unfinished && r.live == nil
		if isDamage && !skipping {
			r.damage(offset, problem)
		}
		skipping = skipping || problem != ""
		if r.live == nil && offset < r.unfinishedEnd {
			offset += wire.BlockSize
			continue
		}
		if len(holes) == 0 || holes[len(holes)-1].to != offset {
			holes = append(holes, span{from: offset})
		}
		offset += wire.BlockSize
		holes[len(holes)-1].to = offset
	}
	return holes
}

const unfinished = "a chunk's writer did not finish it"

// readChunkHeader gives kind 0 where no finished chunk starts.
func (r *Reader) readChunkHeader(offset int64) (c chunk, problem string) {
	if r.live != nil && r.live.load32(offset+wire.ChunkKind) == 0 {
		return chunk{}, ""
	}
	var h [wire.EventsContent]byte
	if !r.readAt(h[:], offset) || h == [wire.EventsContent]byte{} {
		return chunk{}, ""
	}
	if u64(h[:], 0) == 0 {
		return chunk{}, unfinished // a table's content is written first
	}
	if string(h[:len(wire.ChunkMagic)]) != wire.ChunkMagic {
		return chunk{}, "no chunk starts here"
	}
	c = chunkWithHeader(h[:], offset)
	if r.live != nil {
		c.used = r.live.load32(offset + wire.ChunkUsed)
	}
	switch {
	case c.kind == 0:
		r.noteUnfinished(c)
		return chunk{}, unfinished
	case c.size == 0 || c.size%wire.BlockSize != 0 || c.used > c.size || c.used < wire.ChunkContent:
		return chunk{}, "a chunk has an impossible size"
	}
	if r.live == nil && offset+int64(c.size) > r.size {
		// Either the file is cut or the size is wrong. Going on after the content suits both.
		r.damage(r.size, cutShort)
		c.used = uint32(min(int64(c.used), r.size-offset))
		c.size = (c.used + wire.BlockSize - 1) / wire.BlockSize * wire.BlockSize
	}
	return c, ""
}

func chunkWithHeader(h []byte, offset int64) chunk {
	return chunk{
		offset: offset, kind: u32(h, wire.ChunkKind), size: u32(h, wire.ChunkSize),
		used: u32(h, wire.ChunkUsed), process: u32(h, wire.ChunkProcess),
		lane: u32(h, wire.EventsLane), sequence: u32(h, wire.EventsSequence), tick: u64(h, wire.EventsTick),
	}
}

func (r *Reader) add(c chunk) {
	if r.live == nil {
		r.note(c)
	} else if c.kind != wire.KindEvents {
		r.live.reduceBacklog(c)
	}
	r.interpret(c)
	if r.isPacking && c.kind != wire.KindEvents {
		r.kept = append(r.kept, keptChunk{c, len(r.Functions)})
	}
}

func (r *Reader) interpret(c chunk) {
	switch c.kind {
	case wire.KindProcess:
		r.parse(c, r.addProcess)
	case wire.KindModule:
		r.parse(c, r.addModule)
	case wire.KindEvents:
		r.addEvents(c)
	case wire.KindCounts:
		r.counts = append(r.counts, c)
	case wire.KindWatched:
		r.parse(c, func(_ chunk, f *cursor.Cursor) {
			r.watchedPID = readInt(f)
			r.watchedFor = time.Duration(min(f.Uvarint(), math.MaxInt64/2))
		})
	case wire.KindLocation:
		r.parse(c, r.addLocation)
	case wire.KindWaits:
		r.Waits.addPeriod(c)
	case wire.KindGaps:
		r.parse(c, r.addGaps)
	case wire.KindSnapshot:
		if r.isSnapshot {
			r.parse(c, r.addSnapshot)
		}
	case wire.KindEnd:
		r.parse(c, func(_ chunk, f *cursor.Cursor) { r.End = &End{PID: readInt(f), Status: readInt(f), Signal: readInt(f)} })
	}
}

// maxTableSize bounds a chunk that is read whole. It has room for millions of functions.
const maxTableSize = 1 << 30

func (r *Reader) parse(c chunk, parser func(chunk, *cursor.Cursor)) {
	if c.used > maxTableSize {
		r.damage(c.offset, "a chunk is too large")
		return
	}
	content := make([]byte, c.used-wire.ChunkContent)
	if !r.readAt(content, c.offset+wire.ChunkContent) {
		return
	}
	f := cursor.New(content)
	parser(c, f)
	if f.Failed() && !r.isCut(c) {
		r.damage(c.offset, "a chunk's content makes no sense")
	}
}

// isCut reports whether the file ends inside a chunk, which has been reported already.
func (r *Reader) isCut(c chunk) bool { return c.offset+int64(c.used) >= r.size && r.Damaged > 0 }

func (r *Reader) addEvents(c chunk) {
	if c.used < wire.EventsContent {
		r.damage(c.offset, "a chunk has an impossible size")
		return
	}
	if r.live == nil && c.used == wire.EventsContent {
		return // a writer's own chunk, emptied when it stored its last copy
	}
	id := [2]uint32{c.process, c.lane}
	l := r.laneByID[id]
	if l == nil {
		l = &lane{process: r.process(c.process), order: len(r.lanes)}
		l.process.lanes++
		r.laneByID[id] = l
		r.lanes = append(r.lanes, l)
	}
	l.chunks = append(l.chunks, c)
	r.eventBytes += int64(c.used - wire.EventsContent)
}

// finishIndex makes all that is left ready to read, once no more chunks can come.
func (r *Reader) finishIndex() {
	r.ready = r.ready[:0]
	// What a cut takes is later than what is left. Other damage may have taken any thread's earlier calls.
	laneLost := len(r.lanes) < int(r.lanesMade) && r.Damaged > 0 && r.Damage[0].Offset < r.size
	for _, l := range r.lanes {
		l.sortChunks()
		// A writer that died just after it stored a copy of its chunk has left both.
		l.chunks = slices.CompactFunc(l.chunks, func(a, b chunk) bool { return a.sequence == b.sequence })
		l.mark, l.limit = endOfLane, endOfLane
		if !l.opened && len(l.chunks) > 0 && l.chunks[0].sequence != 0 {
			l.process.missUntil(l.chunks[0].tick)
		}
		l.process.uncertain = l.process.uncertain || laneLost
		r.ready = append(r.ready, l)
	}
	heap.Init(&r.ready)
	r.finishSnapshot()
	r.Waits.sortPeriods()
	program := r.Program(cmp.Or(r.End, &End{PID: r.watchedPID}))
	for _, p := range r.processes {
		if p.Process == program {
			r.program = p
		}
	}
	if r.CountsOnly {
		r.Counts = make([]uint64, len(r.Functions))
		for _, c := range r.counts {
			r.parse(c, r.addCounts)
		}
	}
}
