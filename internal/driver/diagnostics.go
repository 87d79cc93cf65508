package driver

import (
	"bytes"
	"io"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// diagnostics is what one run of cc1 wrote to its standard error.
type diagnostics []byte

func (d diagnostics) mention(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return bytes.Contains(d, []byte(word)) })
}

// dependOnCode reports warnings that come from the optimiser, which can differ once the code has hooks.
func (d diagnostics) dependOnCode() bool {
	return d.mention("uninitialized", "-Warray-bounds", "-Wstringop-", "-Wformat-overflow", "-Wformat-truncation",
		"-Winline", "-Wclobbered", "-Wstack-", "-Wframe-larger", "-Wsuggest-", "-Wnull-dereference", "-Wnonnull",
		"-Wstrict-overflow", "-Wfree-nonheap", "-Wuse-after-free", "-Wdangling-pointer", "-Wrestrict", "-Walloc",
		"-Wvla-larger", "-Waggressive-loop", "-Wreturn-local-addr", "-Wzero-length-bounds", "-Wmismatched-",
		"-Wattribute-warning", "-Wanalyzer-", "-Wdisabled-optimization", "-Wimplicit-fallthrough", "-Wreturn-type",
		"-Wcoverage-", "-Wmissing-profile", "-Winfinite-recursion", "-Wswitch-unreachable", "__cyg_profile_func_")
}

// captureStderr calls run with a stand-in for standard error, and returns what was written to it. gcc picks its
// colours, links and line width by looking at that file, so a terminal's stand-in is a terminal.
func captureStderr(run func(stderr *os.File) error) (diagnostics, error) {
	reader, writer, err := terminalLike(os.Stderr)
	if err != nil {
		reader, writer, err = os.Pipe()
	}
	if err != nil {
		return nil, err
	}
	captured := make(chan diagnostics)
	go func() {
		text, _ := io.ReadAll(reader) // a terminal ends with an error
		_ = reader.Close()
		captured <- text
	}()
	err = run(writer)
	_ = writer.Close()
	return <-captured, err
}

func terminalLike(model *os.File) (reader, writer *os.File, err error) {
	size, err := unix.IoctlGetWinsize(int(model.Fd()), unix.TIOCGWINSZ)
	if err != nil {
		return nil, nil, err
	}
	const flags = unix.O_RDWR | unix.O_NOCTTY | unix.O_CLOEXEC
	master, err := unix.Open("/dev/ptmx", flags, 0)
	if err != nil {
		return nil, nil, err
	}
	_ = unix.IoctlSetPointerInt(master, unix.TIOCSPTLCK, 0) // if it stays locked, the next call fails
	peer, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(master), unix.TIOCGPTPEER, flags)
	if errno != 0 {
		_ = unix.Close(master)
		return nil, nil, errno
	}
	_ = unix.IoctlSetWinsize(int(peer), unix.TIOCSWINSZ, size)
	_ = unix.IoctlSetTermios(int(peer), unix.TCSETS, &unix.Termios{Cflag: unix.CS8 | unix.B38400}) // pass bytes as they are
	return os.NewFile(uintptr(master), "terminal"), os.NewFile(peer, "terminal"), nil
}
