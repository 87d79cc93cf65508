package launch

import (
	"errors"
	"fmt"
	"os"
	"time"

	"cwrap/internal/base/outfile"
	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

const (
	packingNiceness = 19
	// leaversPatience lets processes that end with the program do so.
	leaversPatience = 200 * time.Millisecond
)

// packing makes a packed trace beside the recorded one, which it replaces at the end. Until then the recorded one is whole.
type packing struct {
	draft  *outfile.Draft
	packer *trace.LivePacker
	err    error
}

func (r *Recorder) packer(file *File, _ int) (Companion, error) {
	if r.Path == "" || r.NoPack {
		return Companion{}, nil
	}
	p := &packing{}
	file.packing = p
	if p.draft, p.err = outfile.NewDraft(file.Path, 0o600); p.err != nil {
		return Companion{}, nil //nolint:nilerr // it is told at the end, and the trace stays as recorded
	}
	p.packer = file.NewLivePacker(p.draft)
	done, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		lowerPriority(packingNiceness)
		if p.err = p.packer.Run(done); p.err != nil {
			_ = p.draft.Empty() // the disk may be full, and the program needs the room
		}
	}()
	return Companion{Stop: func() error {
		close(done)
		<-ended
		return nil
	}}, nil
}

// pack replaces a trace to which cwrap has no more to add, or says why not. It returns the size of what is left.
func (r *Recorder) pack(file *File) (size int64) {
	size = file.Size()
	if file.packing == nil {
		return size
	}
	progress := selection.NewProgress(r.Notices, "packing", r.Path)
	packedSize, err := file.packing.finish(file, progress.Update)
	progress.Clear()
	if err != nil {
		if !r.Quiet || !errors.Is(err, errStillWritten) {
			terminal.Notify(r.Notices, fmt.Sprintf("%s is left unpacked: %v; cwrap pack can do that later", r.Path, withoutPath(err)))
		}
		return size
	}
	file.isPacked = true
	return packedSize
}

var errStillWritten = errors.New("a process that the program started is still running, and may add to it")

func (p *packing) finish(file *File, progress func(*trace.Reader)) (size int64, err error) {
	if p.draft == nil {
		return 0, p.err
	}
	for deadline := time.Now().Add(leaversPatience); file.MayGrow(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			return 0, errStillWritten
		}
	}
	file.Finish()
	if err = p.err; err == nil {
		err = p.packer.Finish(progress)
	}
	if err != nil {
		err = p.startAgain(file, progress)
	}
	if err != nil {
		return 0, err
	}
	return p.commit(file)
}

func (p *packing) startAgain(file *File, progress func(*trace.Reader)) error {
	if err := p.draft.Empty(); err != nil {
		return err
	}
	return file.Pack(p.draft, progress)
}

func (p *packing) commit(file *File) (size int64, err error) {
	recorded, err := file.handle.Stat()
	if err != nil {
		return 0, err
	}
	if named, err := os.Stat(file.Path); err != nil || !os.SameFile(named, recorded) {
		return 0, errors.New("it has been moved or removed")
	}
	packed, err := p.draft.Stat()
	if err != nil {
		return 0, err
	}
	p.draft.Imitate(recorded)
	return packed.Size(), p.draft.Commit()
}

func (p *packing) close() {
	if p != nil && p.draft != nil {
		p.packer.Close()
		p.draft.Discard()
	}
}
