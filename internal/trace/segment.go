package trace

import (
	"encoding/binary"
	"time"

	"cwrap/internal/base/cursor"
)

// A packed trace holds the events that a Reader gives, already merged, in segments. Each has a checkpoint with all that
// is needed to read it alone. Inside the file, times are ticks since the start.

// The codes of events. From firstSlot on, a code is an Enter of the function in that slot.
const (
	codeExit   = iota // with the flags that its Enter had
	codeSwitch        // no event: the stack and thread of those that follow
	codeFar           // an Enter whose slot has no code
	codeFull          // any other event
	firstSlot
)

const (
	nearSlots = 256 - firstSlot
	wideDelta = 255 // in place of a time that is not in the range below it
)

// The parts of a Detail that a full event has.
const (
	hasDetail = 1 << iota
	hasPlace
	hasText
)

// Summary is what the checkpoint of a segment says, without its events being read.
type Summary struct {
	Start      time.Duration // of its first event
	FirstEvent uint64        // the number of events before it
	Events     uint64
	Functions  []Called

	// Open has the Enter of each call that is open at its start, by stack and then from the outside in.
	// A segment that IsContinued leaves them out, since they are too many.
	Open        []Event
	IsContinued bool

	// Long has the Exit of each call that ends in it and lasts at least Threshold, with the call's Number.
	Long      []Event
	Threshold time.Duration

	startTick int64
}

// Called sums the calls that one process makes of one function in a segment.
type Called struct {
	Func            uint32
	Process         uint32 // by its number in the file
	Calls           uint64
	Lowest, Highest uint64 // of their known numbers, or 0

	next uint64 // the number that the next call is expected to have; 0 stays 0
}

// MayHave reports whether the call with some number can be among them.
func (c Called) MayHave(number uint64) bool { return c.Lowest <= number && number <= c.Highest }

func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, number := range numbers {
		b = binary.AppendUvarint(b, number)
	}
	return b
}

func appendText(b []byte, text string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(text))), text...)
}

func zigzag(n int64) uint64   { return uint64(n<<1 ^ n>>63) }
func unzigzag(n uint64) int64 { return int64(n>>1) ^ -int64(n&1) }

func bit(condition bool) uint64 {
	if condition {
		return 1
	}
	return 0
}

func appendDetail(b []byte, d *Detail) []byte {
	if d == nil {
		return append(b, 0)
	}
	isPlace, isText := d.Site|d.ReturnAddress != 0, d.Text != "" || d.Message != 0 || d.PlanEntry != 0
	b = append(b, byte(hasDetail|hasPlace*bit(isPlace)|hasText*bit(isText)))
	if isPlace {
		b = appendNumbers(b, d.Site, d.ReturnAddress)
	}
	if isText {
		b = appendText(appendNumbers(b, uint64(d.Message), d.PlanEntry), d.Text)
	}
	return b
}

func (r *Reader) readDetail(f *cursor.Cursor) *Detail {
	parts := f.Uvarint()
	if parts == 0 {
		return nil
	}
	var d Detail
	if parts&hasPlace != 0 {
		d.Site, d.ReturnAddress = f.Uvarint(), f.Uvarint()
	}
	if parts&hasText != 0 {
		d.Message, d.PlanEntry, d.Text = MessageKind(f.Uvarint()), f.Uvarint(), f.Text()
	}
	return r.newDetail(d)
}

// readIndex reads an index into a table of some length.
func readIndex(f *cursor.Cursor, length int) uint32 {
	index := f.Uvarint()
	if index >= uint64(length) {
		f.Fail()
		return 0
	}
	return uint32(index)
}

// readCount reads the length of a list whose elements take at least some bytes each.
func readCount(f *cursor.Cursor, leastSize uint64) int {
	count := f.Uvarint()
	if count > f.Left()/leastSize {
		f.Fail()
		return 0
	}
	return int(count)
}

// mostOpenCalls bounds a checkpoint, and so the memory that a damaged one can claim.
const mostOpenCalls = 1 << 20

// readSummary reads the two sections of a checkpoint. It returns nil if they make no sense.
func (r *Reader) readSummary(sums, open []byte) *Summary {
	f := cursor.New(sums)
	s := &Summary{startTick: unzigzag(f.Uvarint()), FirstEvent: f.Uvarint(), Events: f.Uvarint(), IsContinued: f.Uvarint() != 0}
	s.Start = r.clock.elapsed(s.startTick)
	s.Threshold = r.clock.elapsed(int64(f.Uvarint()))
	s.Functions = make([]Called, min(readCount(f, 6), 2*segmentEvents))
	for i := range s.Functions {
		c := Called{Func: readIndex(f, len(r.Functions)), Process: uint32(f.Uvarint()), Calls: f.Uvarint(), next: f.Uvarint()}
		c.Lowest = c.next + uint64(unzigzag(f.Uvarint()))
		c.Highest = c.Lowest + f.Uvarint()
		s.Functions[i] = c
	}
	s.Long = make([]Event, min(readCount(f, 8), mostLongCalls))
	for i := range s.Long {
		e := Event{Kind: Exit, Stack: readIndex(f, len(r.Stacks)), Thread: readIndex(f, len(r.Threads)), Func: readIndex(f, len(r.Functions))}
		e.Depth, e.Number, e.Flags = uint32(f.Uvarint()), f.Uvarint(), Flags(f.Uvarint())
		if e.Flags&Thrown != 0 {
			e.exception = uint16(readIndex(f, len(r.exceptions)))
		}
		end := s.startTick + unzigzag(f.Uvarint())
		e.Time = r.clock.elapsed(end)
		e.Duration = e.Time - r.clock.elapsed(end-int64(f.Uvarint()))
		s.Long[i] = e
	}
	if f.Failed() || !r.readOpenCalls(s, cursor.New(open)) {
		return nil
	}
	return s
}

func (r *Reader) readOpenCalls(s *Summary, f *cursor.Cursor) bool {
	for previous := -1; f.More() && !f.Failed(); {
		stack, tick := readIndex(f, len(r.Stacks)), int64(0)
		count := readCount(f, 6)
		if int(stack) <= previous || len(s.Open)+count > mostOpenCalls {
			return false
		}
		previous = int(stack)
		for depth := range count {
			tick += unzigzag(f.Uvarint())
			s.Open = append(s.Open, Event{
				Kind: Enter, Stack: stack, Depth: uint32(depth), Time: r.clock.elapsed(tick), Func: readIndex(f, len(r.Functions)),
				Thread: readIndex(f, len(r.Threads)), Number: f.Uvarint(), Flags: Flags(f.Uvarint()) & NoStart, Detail: r.readDetail(f),
			})
		}
	}
	return !f.Failed()
}
