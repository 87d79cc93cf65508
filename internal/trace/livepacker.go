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
	return &LivePacker{recording: rec, out: out}
}

// Run packs until done is closed, or it fails.
func (p *LivePacker) Run(done <-chan struct{}) error {
	for isIdle, consumed := true, int64(0); ; {
		if isIdle {
			select {
			case <-done:
			case <-time.After(packingPause):
			}
		}
		select {
		case <-done:
			return nil
		default:
		}
		if p.follower == nil && !p.start() {
			continue
		}
		events, err := p.follower.Next()
		switch {
		case errors.Is(err, ErrIdle):
			isIdle, consumed = p.follower.consumed-consumed < worthFollowing, p.follower.consumed
		case err != nil:
			return err
		default:
			isIdle = false
			if p.packer.add(events); p.packer.failure != nil {
				return p.packer.failure
			}
		}
	}
}

// start leaves a flight recorder, which writes over its chunks, for the end.
func (p *LivePacker) start() bool {
	file, header := p.recording.file, make([]byte, wire.HeaderSize)
	if _, err := file.ReadAt(header, 0); err != nil || u64(header, wire.HeaderEnd) < worthFollowing || u32(header, wire.HeaderFlags)&wire.FlagFlight != 0 {
		return false
	}
	r := newReader(file, wire.BlockSize)
	r.prepareToPack()
	p.mapping = mapping{file: file, isOnlooker: true}
	r.live = &p.mapping
	p.follower, p.packer = &Follower{Reader: r, recording: p.recording, scanned: wire.BlockSize}, newPacker(r, p.out)
	return true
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
