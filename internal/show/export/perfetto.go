package export

import (
	"io"
	"time"

	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// Field numbers and values from Perfetto's protos/perfetto/trace, named for their message and field.
const (
	tracePacket = 1

	packetTimestamp       = 8
	packetSequenceID      = 10
	packetTrackEvent      = 11
	packetInternedData    = 12
	packetSequenceFlags   = 13
	packetTrackDescriptor = 60
	sequenceStateCleared  = 1
	sequenceNeedsState    = 2

	trackUUID       = 1
	trackName       = 2
	trackProcess    = 3
	trackThread     = 4
	trackParentUUID = 5
	processPID      = 1
	processName     = 6
	threadPID       = 1
	threadTID       = 2
	threadName      = 5

	eventAnnotations = 4
	eventType        = 9
	eventNameIID     = 10
	eventTrackUUID   = 11
	eventName        = 23
	typeSliceBegin   = 1
	typeSliceEnd     = 2
	typeInstant      = 3
	annotationString = 6
	annotationName   = 10

	internedEventNames = 2
	internedIID        = 1
	internedName       = 2
)

// perfettoLevels is SliceTracker::kMaxDepth. Perfetto drops the begin event of a deeper slice, and then takes its end
// event for that of an outer one.
const perfettoLevels = 512

// perfettoEncoder writes track events on one packet sequence, with each function's name stored once.
type perfettoEncoder struct {
	trace     *trace.Trace
	names     []string
	interned  []bool // by function
	described map[*trace.Process]bool

	threadTracks map[uint32]uint64 // the UUID of each thread's own stack
	hasStates    map[uint32]bool   // by thread

	packet, event, annotation message // reused
}

func writePerfetto(w io.Writer, stream *selection.Stream) ([]string, error) {
	return writeTimeline(w, stream, &perfettoEncoder{
		trace: stream.Trace, names: stats.Names(stream.Functions),
		interned: make([]bool, len(stream.Functions)), described: map[*trace.Process]bool{},
		threadTracks: map[uint32]uint64{}, hasStates: map[uint32]bool{},
	}, timelineRules{levels: perfettoLevels - 1}) // the last is for messages
}

func stackUUID(stack uint32) uint64       { return 2*uint64(stack) + 1 }
func processUUID(p *trace.Process) uint64 { return 2*uint64(p.Index) + 2 }

func appendPacket(out []byte, packet message) []byte {
	return message(out).nested(tracePacket, packet.number(packetSequenceID, 1))
}

func (p *perfettoEncoder) start(out []byte) []byte {
	return appendPacket(out, message{}.number(packetSequenceFlags, sequenceStateCleared))
}

func (p *perfettoEncoder) track(out []byte, index int) []byte {
	stack := p.trace.Stacks[index]
	name := stats.StackName(p.trace, index)
	pid := uint64(stack.Process.DistinctPID)
	if !p.described[stack.Process] {
		p.described[stack.Process] = true
		process := message{}.number(processPID, pid).text(processName, stats.CommandLine(stack.Process))
		track := message{}.number(trackUUID, processUUID(stack.Process)).nested(trackProcess, process)
		out = appendPacket(out, message{}.nested(packetTrackDescriptor, track))
	}
	track := message{}.number(trackUUID, stackUUID(uint32(index)))
	if stack.Fiber == 0 {
		p.threadTracks[stack.Thread] = stackUUID(uint32(index))
		tid := uint64(p.trace.Threads[stack.Thread].TID)
		track = track.nested(trackThread, message{}.number(threadPID, pid).number(threadTID, tid).text(threadName, name))
	} else {
		track = track.text(trackName, name).number(trackParentUUID, processUUID(stack.Process))
	}
	return appendPacket(out, message{}.nested(packetTrackDescriptor, track))
}

func (p *perfettoEncoder) startEvent(e *trace.Event, kind uint64) {
	p.startEventOn(stackUUID(e.Stack), e.Time, kind)
}

func (p *perfettoEncoder) startEventOn(track uint64, at time.Duration, kind uint64) {
	p.packet = p.packet[:0].number(packetTimestamp, uint64(at))
	p.event = p.event[:0].number(eventType, kind).number(eventTrackUUID, track)
}

func (p *perfettoEncoder) annotate(a annotation) {
	p.annotation = p.annotation[:0].text(annotationName, a.name).text(annotationString, a.value)
	p.event = p.event.nested(eventAnnotations, p.annotation)
}

func (p *perfettoEncoder) finishEvent(out []byte) []byte {
	p.packet = p.packet.nested(packetTrackEvent, p.event)
	return appendPacket(out, p.packet)
}

func (p *perfettoEncoder) begin(out []byte, e *trace.Event) []byte {
	p.startEvent(e, typeSliceBegin)
	iid := uint64(e.Func) + 1
	if !p.interned[e.Func] {
		p.interned[e.Func] = true
		name := message{}.number(internedIID, iid).text(internedName, p.names[e.Func])
		p.packet = p.packet.nested(packetInternedData, message{}.nested(internedEventNames, name))
	}
	p.packet = p.packet.number(packetSequenceFlags, sequenceNeedsState)
	p.event = p.event.number(eventNameIID, iid)
	return p.finishEvent(out)
}

func (p *perfettoEncoder) end(out []byte, e *trace.Event, annotations []annotation) []byte {
	p.startEvent(e, typeSliceEnd)
	for _, a := range annotations {
		p.annotate(a)
	}
	return p.finishEvent(out)
}

func (p *perfettoEncoder) instant(out []byte, e *trace.Event, text string) []byte {
	p.startEvent(e, typeInstant)
	p.event = p.event.text(eventName, text)
	return p.finishEvent(out)
}

func (p *perfettoEncoder) finish(out []byte) []byte { return out }
