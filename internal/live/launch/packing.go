package launch

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/outfile"
	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

const (
	packingNiceness = 19
	// leaversPatience lets processes that end with the program do so.
	leaversPatience = 200 * time.Millisecond
	// programsRoom is left free while the program runs. On a copy-on-write disk, taking the last of it could kill the program.
	programsRoom = 256 << 20
	// writtenBack is about when the kernel has put a recorded file on the disk. Its replacement must be there before it goes.
	writtenBack = 15 * time.Second
)

// packing makes a packed trace beside the recorded one, which it replaces at the end. Until then the recorded one is whole.
type packing struct {
	draft  *outfile.Draft
	packer *trace.LivePacker
	err    error

	isProgramOver bool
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
	p.packer = file.NewLivePacker(p)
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
		p.isProgramOver = true
		return nil
	}}, nil
}

func (p *packing) Write(data []byte) (int, error) {
	var disk unix.Statfs_t
	if !p.isProgramOver && unix.Fstatfs(int(p.draft.Fd()), &disk) == nil && disk.Blocks > 0 && disk.Bavail*uint64(disk.Bsize) < programsRoom {
		return 0, unix.ENOSPC
	}
	return p.draft.Write(data)
}

// finish packs a trace to which cwrap has no more to add, or says why not. It returns where the trace is, or "", and its size.
func (r *Recorder) finish(file *File) (path string, size int64) {
	path, size = r.Path, file.Size()
	var err error
	if file.packing != nil {
		progress := selection.NewProgress(r.Notices, "packing", r.Path)
		err = file.packing.complete(file, progress.Update)
		progress.Clear()
	}
	suffix, isInPlace := "", file.isInPlace()
	if !isInPlace {
		suffix = fmt.Sprint(".", os.Getpid())
	}
	if file.packing != nil && err == nil {
		var packedSize int64
		if packedSize, err = file.packing.commit(file, suffix); err == nil {
			file.isPacked, size = true, packedSize
		}
	}
	switch {
	case !isInPlace && file.isPacked:
		terminal.Notify(r.Notices, fmt.Sprintf("%s was moved, removed or replaced meanwhile, so the trace is in %s", path, path+suffix))
	case !isInPlace:
		terminal.Notify(r.Notices, path+" was moved, removed or replaced while it was being recorded")
		return "", 0
	case err != nil && (!r.Quiet || !errors.Is(err, errStillWritten)):
		terminal.Notify(r.Notices, fmt.Sprintf("%s is left unpacked: %v; cwrap pack can do that later", path, withoutPath(err)))
	}
	return path + suffix, size
}

var errStillWritten = errors.New("a process that the program started is still running, and may add to it")

func (p *packing) complete(file *File, progress func(*trace.Reader)) (err error) {
	if p.draft == nil {
		return p.err
	}
	for deadline := time.Now().Add(leaversPatience); file.MayGrow(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			return errStillWritten
		}
	}
	file.Finish()
	if err = p.err; err == nil {
		err = p.packer.Finish(progress)
	}
	if err != nil {
		err = p.startAgain(file, progress)
	}
	if err == nil && file.Age() > writtenBack {
		err = p.draft.Sync()
	}
	return err
}

func (p *packing) startAgain(file *File, progress func(*trace.Reader)) error {
	if err := p.draft.Empty(); err != nil {
		return err
	}
	return file.Pack(p.draft, progress)
}

func (p *packing) commit(file *File, suffix string) (size int64, err error) {
	recorded, err := file.handle.Stat()
	if err != nil {
		return 0, err
	}
	packed, err := p.draft.Stat()
	if err != nil {
		return 0, err
	}
	p.draft.Imitate(recorded)
	p.draft.Target += suffix
	return packed.Size(), p.draft.Commit()
}

func (p *packing) close() {
	if p != nil && p.draft != nil {
		p.packer.Close()
		p.draft.Discard()
	}
}
