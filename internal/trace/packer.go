package trace

import (
	"encoding/binary"
	"errors"
	"io"
	"os"

	"cwrap/internal/format/framing"
	"cwrap/internal/format/wire"
)

// packer writes what a Reader gives as a packed trace. The Reader's clock counts ticks.
type packer struct {
	reader     *Reader
	out        *framing.Writer
	segments   segmentWriter
	numbers    groupNumbers
	transcoder transcoder

	chunksWritten int
	tablesWritten tableSizes
	renamesPlaced int

	usesTwoCores bool
	compressing  chan encodedSegment // gives back the segment that out is busy with; nil if it is idle
	spare        encodedSegment
	failure      error // of out, as of the last segment
}

func newPacker(r *Reader, out io.Writer) *packer {
	p := &packer{reader: r, out: framing.NewWriter(out), segments: segmentWriter{reader: r, size: segmentEvents}}
	p.transcoder.reader, p.transcoder.writer = r, &p.segments
	return p
}

// ErrPacked reports a trace that is packed already.
var ErrPacked = errors.New("it is packed already")

// Pack writes a recorded file as a packed trace. It calls progress now and then, and returns the tables with any damage.
func Pack(file *os.File, out io.Writer, progress func(*Reader)) (*Trace, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	size := info.Size()
	if isPacked, _ := (framing.File{ReaderAt: file, Size: size}).Recognise(); isPacked {
		return nil, ErrPacked
	}
	r := newReader(file, size)
	r.prepareToPack()
	if err := r.indexRecorded(); err != nil {
		return nil, err
	}
	return &r.Trace, newPacker(r, out).finish(r.Next, progress)
}

func (r *Reader) prepareToPack() { r.clock.countsTicks, r.isPacking = true, true }

func (p *packer) add(events []Event) {
	for ; p.renamesPlaced < len(p.reader.renames); p.renamesPlaced++ {
		p.reader.renames[p.renamesPlaced].event = p.segments.events()
	}
	if len(events) > 0 {
		p.segments.add(events)
		p.takeShortCut()
	}
	if p.segments.isFull() {
		p.writeSegment()
	}
}

// takeShortCut transcodes what it can. While that pays, only the event that ends a run goes the long way.
func (p *packer) takeShortCut() {
	const goodRun = 16
	if p.transcoder.transcode() >= goodRun {
		p.reader.batchLimit = 1
	} else {
		p.reader.batchLimit = min(2*p.reader.batchLimit, batchSize)
	}
}

// await returns once out is idle.
func (p *packer) await() {
	if p.compressing != nil {
		p.spare, p.compressing = <-p.compressing, nil
	}
}

func (p *packer) writeSegment() {
	p.await()
	p.writeNews()
	p.failure = p.out.Err()
	s := p.segments.seal(p.spare)
	numbers := p.numbers.add(p.segments.slots, s.number)
	isTimed, done := !p.reader.NoTime, make(chan encodedSegment, 1)
	compress := func() {
		if numbers != nil {
			p.out.Add(framing.Numbers, s.number/groupSize, 0, framing.Section{Data: numbers})
		}
		p.out.Add(framing.Checkpoint, s.number, uint64(s.latest), framing.Section{Data: s.sums}, framing.Section{Data: s.open})
		p.out.Add(framing.Events, s.number, 0, framing.Section{Data: s.codes}, framing.Section{Data: s.deltas, IsNoise: isTimed}, framing.Section{Data: s.extras})
		done <- s
	}
	p.compressing = done
	if p.usesTwoCores {
		go compress()
	} else {
		compress()
	}
}

// writeNews writes the chunks and tables that the next segment may be the first to need.
func (p *packer) writeNews() {
	r := p.reader
	for ; p.chunksWritten < len(r.kept); p.chunksWritten++ {
		if kind := r.kept[p.chunksWritten].kind; kind == wire.KindProcess || kind == wire.KindModule || kind == wire.KindPlan {
			p.writeChunk(p.chunksWritten)
		}
	}
	if sizes := r.tableSizes(); sizes != p.tablesWritten {
		p.writeTables(p.tablesWritten, false)
		p.tablesWritten = sizes
	}
}

// writeChunk reads the chunk again, since writers change some in place.
func (p *packer) writeChunk(index int) {
	r := p.reader
	c := r.kept[index]
	var h [wire.ChunkContent]byte
	if !r.readAt(h[:], c.offset) {
		return
	}
	used := min(int64(max(u32(h[:], wire.ChunkUsed), wire.ChunkContent)), int64(c.size), r.size-c.offset, framing.MaxContent)
	data := make([]byte, used)
	if r.readAt(data, c.offset) {
		p.out.Add(framing.Chunk, uint32(index), uint64(c.offset), framing.Section{Data: withUsed(data)}, framing.Section{Data: appendNumbers(nil, uint64(c.functions))})
	}
}

func (p *packer) writeTables(from tableSizes, isLast bool) {
	r, header := p.reader, make([]byte, wire.HeaderSize)
	_, _ = r.file.ReadAt(header, 0) // it has been read before, and may be cut short
	sections := []framing.Section{{Data: header}, {Data: r.appendTables(nil, from)}}
	if isLast {
		sections = append(sections, framing.Section{Data: r.appendFindings(nil)})
	}
	p.out.Add(framing.Tables, p.segments.number, bit(isLast), sections...)
}

// finish packs the rest of the events, and completes the file.
func (p *packer) finish(next func() ([]Event, error), progress func(*Reader)) error {
	defer p.await()
	p.usesTwoCores = true
	for {
		events, err := next()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		p.add(events)
		if err != nil {
			break
		}
		if p.failure != nil {
			return p.failure
		}
		progress(p.reader)
	}
	if p.segments.isBegun {
		p.writeSegment()
	}
	p.await()
	p.writeNews()
	for index := range p.reader.kept {
		p.writeChunk(index)
	}
	p.writeTables(tableSizes{}, true)
	p.writeTables(tableSizes{}, true)
	return errors.Join(p.reader.err, p.out.Finish())
}

// withUsed makes a chunk's header agree with how much of it there is, for one that was cut.
func withUsed(data []byte) []byte {
	binary.LittleEndian.PutUint32(data[wire.ChunkUsed:], uint32(len(data)))
	return data
}
