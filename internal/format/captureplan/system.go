package captureplan

import (
	"cmp"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

func errorName(number uint64) string {
	return cmp.Or(unix.ErrnoName(syscall.Errno(number)), "errno "+strconv.FormatUint(number, 10))
}

// A flag that includes another stands before it.
var openFlagNames = [...]Name{
	{unix.O_CREAT, "O_CREAT"}, {unix.O_EXCL, "O_EXCL"}, {unix.O_NOCTTY, "O_NOCTTY"}, {unix.O_TRUNC, "O_TRUNC"},
	{unix.O_APPEND, "O_APPEND"}, {unix.O_NONBLOCK, "O_NONBLOCK"}, {unix.O_SYNC, "O_SYNC"}, {unix.O_DSYNC, "O_DSYNC"},
	{unix.O_DIRECT, "O_DIRECT"}, {unix.O_TMPFILE, "O_TMPFILE"}, {unix.O_DIRECTORY, "O_DIRECTORY"}, {unix.O_NOFOLLOW, "O_NOFOLLOW"},
	{unix.O_NOATIME, "O_NOATIME"}, {unix.O_CLOEXEC, "O_CLOEXEC"}, {unix.O_PATH, "O_PATH"},
}

func openFlags(flags uint64) string {
	names := []string{[...]string{"O_RDONLY", "O_WRONLY", "O_RDWR", "O_ACCMODE"}[flags&unix.O_ACCMODE]}
	flags &^= unix.O_ACCMODE
	for _, flag := range openFlagNames {
		if flags&flag.Value == flag.Value {
			names, flags = append(names, flag.Text), flags&^flag.Value
		}
	}
	if flags != 0 {
		names = append(names, strconv.FormatUint(flags, 10))
	}
	return strings.Join(names, "|")
}
