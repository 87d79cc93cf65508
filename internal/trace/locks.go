package trace

import (
	"os"

	"golang.org/x/sys/unix"

	"cwrap/internal/format/wire"
)

// A follower and its writers may be in different pid namespaces, so they find each other by locks on the file.

// lockAsFollower takes a lock that lasts until the file is closed. It reports whether the file system has locks.
func lockAsFollower(descriptor uintptr) bool {
	return unix.FcntlFlock(descriptor, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK, Start: wire.LockFollower, Len: 1}) == nil
}

// unlockAsFollower makes writers take the follower to be gone. It needs no room on the disk.
func unlockAsFollower(descriptor uintptr) {
	_ = unix.FcntlFlock(descriptor, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_UNLCK, Start: wire.LockFollower, Len: 1})
}

// hasWriter reports whether a traced process has the file open.
func hasWriter(file *os.File) bool { return isLocked(file, wire.LockWriters) }

// LockAsHeir marks a descriptor that a program is to inherit, for as long as any process has it.
func LockAsHeir(descriptor uintptr) {
	_ = unix.FcntlFlock(descriptor, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_RDLCK, Start: wire.LockHeirs, Len: 1})
}

// MayGrow reports whether a process is recording in a file, or has inherited it and may yet begin to.
func MayGrow(file *os.File) bool { return hasWriter(file) || isLocked(file, wire.LockHeirs) }

// MayGrow is the function of that name.
func (rec *Recording) MayGrow() bool { return MayGrow(rec.file) }

func isLocked(file *os.File, place int64) bool {
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: place, Len: 1}
	return unix.FcntlFlock(file.Fd(), unix.F_OFD_GETLK, &lock) == nil && lock.Type != unix.F_UNLCK
}

// HasWriter reports whether a process is still recording, such as a daemon that the program has left behind.
func (rec *Recording) HasWriter() bool { return hasWriter(rec.file) }

// pidOfWriter returns the pid, in this namespace, of a process that waits for a plan, or 0.
func (rec *Recording) pidOfWriter(process uint32) int {
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: wire.LockProcesses + int64(process), Len: 1}
	if unix.FcntlFlock(rec.file.Fd(), unix.F_OFD_GETLK, &lock) != nil || lock.Type == unix.F_UNLCK {
		return 0
	}
	return int(lock.Pid)
}
