package attach

import (
	"errors"
	"os"

	"cwrap/internal/binary/image"
	"cwrap/internal/live/proc"
)

// slotFlags is the offset in a function's slot of the flags that macros test.
const slotFlags = 4

// disarm switches all sites off from outside, for a process in which the runtime may no longer make system calls.
// The runtime is not told, and keeps its file and memory.
func (t *Target) disarm() (err error) {
	threads := proc.Threads(t.PID)
	if len(threads) == 0 {
		return errGone
	}
	tid := threads[len(threads)-1] // the first may have ended
	memory, err := os.OpenFile(proc.Path(tid, "mem"), os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, memory.Close()) }()
	regions, err := readRegions(tid)
	if err != nil {
		return err
	}
	modules, err := findModules(memory, regions)
	for _, m := range modules {
		err = errors.Join(err, m.disarm(memory))
	}
	return err
}

func (m module) disarm(memory *os.File) error {
	instrumented, err := image.Read(m.file)
	if err != nil {
		return err
	}
	for _, host := range instrumented.Hosts {
		for _, site := range host.Sites {
			if err := switchOff(memory, site.Moved(m.bias)); err != nil {
				return err
			}
		}
	}
	for _, function := range instrumented.Functions {
		slot, err := follow(memory, m.bias+function.Record+recordSlot)
		if err == nil {
			_, err = memory.WriteAt(make([]byte, 2), int64(slot+slotBias+slotFlags))
		}
		if err != nil {
			return err
		}
	}
	if !m.isProgram {
		return nil // the runtime must hear when a library is unloaded
	}
	// Without this pointer, the program's exit does not enter the runtime.
	state, err := m.state(memory)
	if err == nil {
		_, err = memory.WriteAt(make([]byte, 8), int64(state+moduleServices))
	}
	return err
}
