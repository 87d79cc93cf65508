package launch

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// lowerPriority lets the program's threads go before this goroutine, for as long as it runs.
func lowerPriority(niceness int) {
	runtime.LockOSThread() // for good: the thread cannot get its priority back
	if priority, err := unix.Getpriority(unix.PRIO_PROCESS, unix.Gettid()); err == nil {
		_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), 20-priority+niceness) // the kernel gives 20 less the niceness
	}
}
