package driver

import (
	"bytes"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// messages is what one run of cc1 has told the user.
type messages struct {
	stdout, stderr []byte
	inFiles        []byte // diagnostics that it has written as JSON or SARIF
}

func (m messages) print() {
	_, _ = os.Stdout.Write(m.stdout)
	_, _ = os.Stderr.Write(m.stderr)
}

func (m messages) mention(word string) bool {
	return bytes.Contains(m.stderr, []byte(word)) || bytes.Contains(m.inFiles, []byte(word))
}

// hasWarning looks for the option that gcc names with each warning, in every format and language.
func (m messages) hasWarning(optionPrefixes ...string) bool {
	return slices.ContainsFunc(optionPrefixes, m.mention)
}

// hasOptimiserWarning reports a warning that comes after the hooks have gone in, and so can differ with them.
func (j *job) hasOptimiserWarning(m messages) bool {
	if j.cc1.has("-fno-diagnostics-show-option") {
		return len(m.stderr)+len(m.inFiles) > 0
	}
	return m.mention("__cyg_profile_func_") || m.hasWarning(optimiserWarnings()...)
}

// failedOnOptimiserWarnings reports errors that were made of such warnings, and of no others.
func (m messages) failedOnOptimiserWarnings() bool {
	options := strings.Split(string(m.stderr)+string(m.inFiles), "-Werror=")[1:]
	return len(options) > 0 && !slices.ContainsFunc(options, func(rest string) bool {
		return !hasAnyPrefix("-W"+rest, optimiserWarnings())
	})
}

func optimiserWarnings() []string {
	return []string{
		"-Waggressive-loop", "-Walloc", "-Wanalyzer-", "-Warray-bounds", "-Wattribute-warning", "-Wclobbered", "-Wcoverage-",
		"-Wdangling-pointer", "-Wdisabled-optimization", "-Wformat-overflow", "-Wformat-truncation", "-Wframe-larger",
		"-Wfree-nonheap", "-Wimplicit-fallthrough", "-Winfinite-recursion", "-Winline", "-Winvalid-memory-model",
		"-Wmaybe-musttail", "-Wmaybe-uninitialized", "-Wmismatched-dealloc", "-Wmismatched-new-delete", "-Wmissing-profile",
		"-Wnonnull", "-Wnull-dereference", "-Wrestrict", "-Wreturn-local-addr", "-Wreturn-type", "-Wstack-",
		"-Wstrict-overflow", "-Wstring-compare", "-Wstringop-", "-Wsuggest-attribute", "-Wsuggest-final",
		"-Wswitch-unreachable", "-Wuninitialized", "-Wuse-after-free", "-Wvla-larger", "-Wzero-length-bounds",
	}
}

// capture calls run with stand-ins for standard output and error, and returns what it has said. gcc picks its
// colours, links and line width by looking at standard error, so a terminal's stand-in is a terminal.
func (j *job) capture(run func(stdout, stderr *os.File) error) (m messages, err error) {
	stdout, err := memoryFile()
	if err != nil {
		return m, err
	}
	defer func() { _ = stdout.Close() }()
	reader, writer, err := terminalLike(os.Stderr)
	if err != nil {
		reader, writer, err = os.Pipe()
	}
	if err != nil {
		return m, err
	}
	captured := make(chan []byte)
	go func() {
		text, _ := io.ReadAll(reader) // a terminal ends with an error
		_ = reader.Close()
		captured <- text
	}()
	err = run(stdout, writer)
	_ = writer.Close()
	m.stderr, m.inFiles = <-captured, j.cc1.readDiagnosticFiles()
	m.stdout, _ = io.ReadAll(io.NewSectionReader(stdout, 0, math.MaxInt64))
	return m, err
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
