package trace

import (
	"errors"
	"io"
	"time"

	"cwrap/internal/format/wire"
)

// LivePacker packs a Recording while it grows, so that little is left to do at its end. It never makes a writer wait.
type LivePacker struct {
	recording *Recording
	follower  *Follower // nil until there is enough to start on
	packer    *packer
	out       io.Writer
	mapping   mapping
}

const (
	// worthFollowing is the size up to which packing all at the end is quick.
	worthFollowing = 8 << 20
	packingPause   = 10 * time.Millisecond
)

// NewLivePacker returns a packer that writes to out.
func (rec *Recording) NewLivePacker(out io.Writer) *LivePacker {
	return &LivePacker{recording: rec, out: out, mapping: mapping{file: rec.file, isOnlooker: true}}
}

// Run packs until done is closed, or it fails. It leaves a flight recorder, which writes over its chunks, for the end.
func (p *LivePacker) Run(done <-chan struct{}) error {
	for p.mapping.word64(wire.HeaderEnd).Load() < worthFollowing {
		if isClosedAfter(packingPause, done) {
			return nil
		}
	}
	if p.mapping.load32(wire.HeaderFlags)&wire.FlagFlight != 0 {
		return nil
	}
	p.start()
	for pause := time.Duration(0); !isClosedAfter(pause, done); {
		before := p.follower.consumed
		if err := p.packRound(done); err != nil {
			return err
		}
		pause = 0
		if hasCaughtUp := p.follower.consumed-before < worthFollowing; hasCaughtUp {
			pause = packingPause
		}
	}
	return nil
}

func isClosedAfter(pause time.Duration, done <-chan struct{}) bool {
	if pause > 0 {
		select {
		case <-done:
		case <-time.After(pause):
		}
	}
	select {
	case <-done:
		return true
	default:
		return false
	}
}

func (p *LivePacker) packRound(done <-chan struct{}) error {
	for !isClosedAfter(0, done) && p.packer.failure == nil {
		events, err := p.follower.Next()
		if errors.Is(err, ErrIdle) {
			break
		} else if err != nil {
			return err
		}
		p.packer.add(events)
	}
	return p.packer.failure
}

func (p *LivePacker) start() {
	r := newReader(p.recording.file, wire.BlockSize)
	r.prepareToPack()
	r.live = &p.mapping
	p.follower, p.packer = &Follower{Reader: r, recording: p.recording, scanned: wire.BlockSize}, newPacker(r, p.out)
}

// ErrStartAgain reports that what has been packed so far is of no use, or that nothing has. Pack can do the whole.
var ErrStartAgain = errors.New("the trace must be packed from its start")

// Finish packs the rest, once Run has returned and nothing more is written to the Recording.
func (p *LivePacker) Finish(progress func(*Reader)) error {
	if p.follower == nil {
		return ErrStartAgain
	}
	f := p.follower
	f.isStalled = false
	f.Finish()
	// Only a reader that knows of a loss from the start can tell which call numbers it spoils.
	if f.isStalled || f.Damaged > 0 || f.Stopped || f.hasOverdueCalls(p.packer.segments.start) {
		return ErrStartAgain
	}
	return p.packer.finish(f.Next, progress)
}

// Close frees what the packer holds.
func (p *LivePacker) Close() { p.mapping.unmap() }

// hasOverdueCalls reports a process that ended before some tick since the start, and left calls open. Nothing told of its
// end, so the checkpoints since then have those calls.
func (r *Reader) hasOverdueCalls(since int64) bool {
	goesOn := map[*process]bool{r.program: true}
	for _, l := range r.lanes {
		hasMore := len(l.chunks) > 0 || l.read < l.current.used || len(l.window) > 0
		goesOn[l.process] = goesOn[l.process] || hasMore || int64(r.clock.time(l.tick)) >= since
	}
	for _, p := range r.processes {
		for _, s := range p.stacks {
			if len(s.frames) > 0 && !goesOn[p] {
				return true
			}
		}
	}
	return false
}
