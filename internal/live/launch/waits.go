package launch

import (
	"runtime"
	"sync"

	"cwrap/internal/live/waits"
)

// waitWatcher notes when the threads are off their processors, in a trace that is kept and has times.
func (r *Recorder) waitWatcher(file *File, attached int) (Companion, error) {
	if r.Path == "" || r.Mode.NoTime || r.Mode.Count {
		return Companion{}, nil
	}
	options := waits.Options{Off: r.NoWaits, Last: uint64(r.Mode.Last)}
	runtime.LockOSThread() // for waits.Children
	unlock := sync.OnceFunc(runtime.UnlockOSThread)
	if attached != 0 {
		file.waits = waits.Process(file.Recording, options, attached)
	} else {
		file.waits = waits.Children(file.Recording, options)
	}
	return Companion{
		Started: func(int) { unlock() },
		Stop: func() error {
			unlock()
			file.waits.Stop()
			return nil
		},
	}, nil
}
