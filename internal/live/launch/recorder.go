package launch

import (
	"errors"
	"io"
	"slices"

	"cwrap/internal/trace"
)

// Recorder holds what `cwrap record` and `cwrap attach` are both told about a recording.
type Recorder struct {
	Mode    Mode
	Path    string                                   // of the trace; empty if attach prints the tree instead
	Plan    func(*trace.Trace, *trace.Module) []byte // see trace.RecordingOptions
	NoWaits bool
	NoPack  bool
	Break   Breakpoint // for attach; tracing ends there, and the process is left stopped
	Quiet   bool       // say nothing but warnings
	Notices io.Writer
}

// Patterns returns all those that the runtime matches against functions.
func (r *Recorder) Patterns() []string { return append(r.Mode.Patterns(), r.Break.Pattern) }

// Companion works beside a recording. Either function may be nil.
type Companion struct {
	Started func(pid int) // tracing is on in this process
	Stop    func() error  // tracing is over or never began; the file is still open, and not yet summarised
}

// companionMakers are called before tracing begins, with the pid of the process if it runs already, and otherwise 0.
// One that has nothing to do returns an empty Companion.
var companionMakers = []func(r *Recorder, file *File, attached int) (Companion, error){
	(*Recorder).waitWatcher, // before the snapshots, which hold its waits
	(*Recorder).planServer,
	(*Recorder).snapshotSaver,
	(*Recorder).packer,
}

// Companions are all that work beside one recording.
type Companions struct{ running []Companion }

// Accompany starts the companions of a recording that is about to begin.
func (r *Recorder) Accompany(file *File, attached int) (*Companions, error) {
	c := &Companions{}
	for _, makeCompanion := range companionMakers {
		companion, err := makeCompanion(r, file, attached)
		if err != nil {
			return nil, errors.Join(err, c.Stop())
		}
		c.running = append(c.running, companion)
	}
	return c, nil
}

// Started tells the companions that tracing is on.
func (c *Companions) Started(pid int) {
	for _, companion := range c.running {
		if companion.Started != nil {
			companion.Started(pid)
		}
	}
}

// Stop ends the companions, the last one first. A second call does nothing.
func (c *Companions) Stop() (err error) {
	for _, companion := range slices.Backward(c.running) {
		if companion.Stop != nil {
			err = errors.Join(err, companion.Stop())
		}
	}
	c.running = nil
	return err
}
