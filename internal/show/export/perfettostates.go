package export

import (
	"fmt"

	"cwrap/internal/trace"
)

// stateUUID is above those of stacks and processes.
func stateUUID(thread uint32) uint64 { return 1<<40 + uint64(thread) }

// state draws a stretch on a track of its own, below the thread's. Perfetto's own track of thread states is made from
// the scheduler's events on each processor, which a trace does not have.
func (p *perfettoEncoder) state(out []byte, s trace.Stretch) []byte {
	if !p.hasStates[s.Thread] {
		p.hasStates[s.Thread] = true
		parent, hasTrack := p.threadTracks[s.Thread]
		if !hasTrack {
			parent = processUUID(p.trace.Threads[s.Thread].Process)
		}
		track := message{}.number(trackUUID, stateUUID(s.Thread)).text(trackName, fmt.Sprintf("T%d waits", s.Thread+1)).number(trackParentUUID, parent)
		out = appendPacket(out, message{}.nested(packetTrackDescriptor, track))
	}
	p.startEventOn(stateUUID(s.Thread), s.From, typeSliceBegin)
	p.event = p.event.text(eventName, s.State.String())
	if s.State == trace.Unwatched {
		p.annotate(annotation{"why", p.trace.Waits.WhyUnknown()})
	}
	out = p.finishEvent(out)
	p.startEventOn(stateUUID(s.Thread), s.To, typeSliceEnd)
	return p.finishEvent(out)
}
