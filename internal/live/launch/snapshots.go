package launch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

const (
	snapshotInterval = 20 * time.Millisecond
	// requestPatience is how long a process may take to finish a request before it is taken to have died.
	requestPatience = 5 * time.Second
	// savingNiceness lets the program's threads go first, so that saving does not make their calls slow.
	savingNiceness = 10
)

// snapshots saves the flight recorder whenever the program asks.
type snapshots struct {
	*Recorder
	source  *trace.Snapshotter
	handled uint32
	waiting time.Time // since when the next request has been unfinished
}

func (r *Recorder) snapshotSaver(file *File, _ int) (Companion, error) {
	if r.Mode.Last == 0 || r.Mode.NoTime || r.Mode.MostSnapshots == 0 {
		return Companion{}, nil
	}
	source, err := file.AllowSnapshots(r.Mode.MostSnapshots)
	if err != nil {
		return Companion{}, err
	}
	source.Prepare = file.waits.Flush
	s := &snapshots{Recorder: r, source: source}
	started, done, ended := make(chan struct{}), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		defer source.Close()
		select {
		case <-started:
		case <-done:
			if !isClosed(started) {
				return
			}
		}
		s.run(done)
	}()
	return Companion{
		Started: func(int) { close(started) },
		Stop: func() error {
			close(done)
			<-ended
			return nil
		},
	}, nil
}

func (s *snapshots) run(done <-chan struct{}) {
	s.setOldOnesAside()
	lowerPriority(savingNiceness)
	for tick := time.Tick(snapshotInterval); !isClosed(done); s.saveAll(false) {
		select {
		case <-done:
		case <-tick:
		}
	}
	s.saveAll(true)
	if asked, most := s.source.Asked(), uint64(s.Mode.MostSnapshots); asked > most {
		terminal.Notify(s.Notices, fmt.Sprintf("%s asked for, and only the first %d saved; --max-snapshots allows more",
			human.Plural(asked, "snapshot"), most))
	}
}

func (s *snapshots) saveAll(isLastChance bool) {
	for uint64(s.handled) < min(s.source.Asked(), uint64(s.Mode.MostSnapshots)) {
		path := snapshotPath(s.Path, s.handled+1)
		err := s.save(s.handled+1, path)
		if errors.Is(err, trace.ErrNoRequest) && !isLastChance && s.isPatient() {
			return
		}
		s.handled, s.waiting = s.handled+1, time.Time{}
		s.source.Release(s.handled)
		if err != nil {
			terminal.Notify(s.Notices, fmt.Sprintf("cannot save %s: %v", path, err))
		} else if !s.Quiet {
			s.announce(path)
		}
		if s.handled == s.Mode.MostSnapshots {
			terminal.Notify(s.Notices, fmt.Sprintf("--max-snapshots %d is reached, so no more are saved", s.handled))
		}
	}
}

func (s *snapshots) isPatient() bool {
	if s.waiting.IsZero() {
		s.waiting = time.Now()
	}
	return time.Since(s.waiting) < requestPatience
}

// save gives the file its name only once it is whole.
func (s *snapshots) save(number uint32, path string) error {
	draft, err := os.CreateTemp(filepath.Dir(path), ".cwrap-*")
	if err != nil {
		return withoutPath(err)
	}
	err = errors.Join(withoutPath(s.source.Save(number, draft)), draft.Close())
	if _, absent := os.Lstat(path); err == nil && absent == nil {
		err = s.setAside([]string{path})
	}
	if err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		_ = os.Remove(draft.Name())
	}
	return err
}

func withoutPath(err error) error {
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		return failure.Err
	}
	return err
}

func (s *snapshots) announce(path string) {
	notice := "saved " + path
	if r, err := trace.Open(path); err == nil {
		if r.Snapshot != nil {
			notice += ": " + selection.WhySnapshot(&r.Trace)
		}
		_ = r.Close()
	}
	terminal.Notify(s.Notices, notice)
}
