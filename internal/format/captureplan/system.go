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

// ownOpenFlags are the flags whose numbers depend on the traced program's processor, which need not be the reader's.
type ownOpenFlags struct{ direct, directory, noFollow uint64 }

// names has a flag that includes another before it.
func (own ownOpenFlags) names() []Name {
	const temporary = unix.O_TMPFILE &^ unix.O_DIRECTORY
	return []Name{
		{unix.O_CREAT, "O_CREAT"}, {unix.O_EXCL, "O_EXCL"}, {unix.O_NOCTTY, "O_NOCTTY"}, {unix.O_TRUNC, "O_TRUNC"},
		{unix.O_APPEND, "O_APPEND"}, {unix.O_NONBLOCK, "O_NONBLOCK"}, {unix.O_SYNC, "O_SYNC"}, {unix.O_DSYNC, "O_DSYNC"},
		{own.direct, "O_DIRECT"}, {temporary | own.directory, "O_TMPFILE"}, {own.directory, "O_DIRECTORY"}, {own.noFollow, "O_NOFOLLOW"},
		{unix.O_NOATIME, "O_NOATIME"}, {unix.O_CLOEXEC, "O_CLOEXEC"}, {unix.O_PATH, "O_PATH"},
	}
}

func openFlags(flags uint64, own ownOpenFlags) string {
	names := []string{[...]string{"O_RDONLY", "O_WRONLY", "O_RDWR", "O_ACCMODE"}[flags&unix.O_ACCMODE]}
	flags &^= unix.O_ACCMODE
	for _, flag := range own.names() {
		if flags&flag.Value == flag.Value {
			names, flags = append(names, flag.Text), flags&^flag.Value
		}
	}
	if flags != 0 {
		names = append(names, strconv.FormatUint(flags, 10))
	}
	return strings.Join(names, "|")
}
