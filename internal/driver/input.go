package driver

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"cwrap/internal/driver/sourcetext"
)

// input is a source that cwrap has read, and that each run of cc1 must find again under its own name.
type input struct {
	kind    inputKind
	content []byte
	path    string // of the copy of standard input, or of the named pipe
}

type inputKind int

const (
	unreadInput inputKind = iota // such as a terminal: only cc1 reads it, once
	fileInput
	standardInput
	namedPipeInput
)

func (i input) isKept() bool { return i.kind != unreadInput }

func (j *job) readInput() (err error) {
	if j.input, err = j.keepInput(j.cc1.input); err != nil {
		return err
	}
	j.mainFile = j.cc1.input
	if j.cc1.enabled("preprocessed") {
		j.mainFile, _ = mainFile(j.input.content, j.cc1.input)
		j.adoptSettings(j.input.content)
	}
	if j.mainFile == "-" {
		j.mainFile = "<stdin>"
	}
	dirsIn := func(variable string) []string { return filepath.SplitList(os.Getenv(variable)) }
	j.text = sourcetext.Read(sourcetext.Input{
		Path: j.cc1.input, Content: j.input.content,
		Defines: j.cc1.values("-D"), Includes: j.cc1.values("-include", "-imacros"),
		QuoteDirs: j.cc1.values("-iquote"), Dirs: append(j.cc1.values("-I"), dirsIn("CPATH")...),
		SystemDirs: slices.Concat(j.settings.systemDirs, j.cc1.values("-idirafter"), dirsIn("C_INCLUDE_PATH"), dirsIn("CPLUS_INCLUDE_PATH"), j.gcc.systemDirs),
	})
	return nil
}

func (j *job) keepInput(name string) (i input, err error) {
	if name == "-" || name == "/dev/stdin" {
		i = input{kind: standardInput, path: j.path("stdin")}
		if i.content, err = io.ReadAll(os.Stdin); err != nil {
			return i, err
		}
		return i, os.WriteFile(i.path, i.content, 0o600)
	}
	info, err := os.Stat(name)
	switch {
	case err != nil: // cc1 reports a source that cannot be read
		return input{}, nil
	case info.Mode().IsRegular() || name == os.DevNull:
		content, _ := mapFile(name)
		return input{kind: fileInput, content: content}, nil
	case info.Mode()&os.ModeNamedPipe == 0:
		return input{}, nil
	}
	content, err := os.ReadFile(name)
	if err != nil {
		return input{}, nil
	}
	if fd, err := strconv.Atoi(strings.TrimPrefix(strings.TrimPrefix(name, "/dev/fd/"), "/proc/self/fd/")); err == nil && name[0] == '/' {
		return input{kind: fileInput, content: content}, j.replaceDescriptor(fd, content)
	}
	return input{kind: namedPipeInput, content: content, path: name}, nil
}

// replaceDescriptor puts a file in the place of a pipe, such as a shell's <(...).
func (j *job) replaceDescriptor(fd int, content []byte) error {
	if err := os.WriteFile(j.path("piped"), content, 0o600); err != nil {
		return err
	}
	file, err := os.Open(j.path("piped"))
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	return unix.Dup2(int(file.Fd()), fd)
}

// offer makes the input ready for one run, and returns that run's standard input.
func (i input) offer() (stdin *os.File, done func(), err error) {
	switch i.kind {
	case standardInput:
		stdin, err = os.Open(i.path)
		return stdin, func() { _ = stdin.Close() }, err
	case namedPipeInput:
		ended := make(chan struct{})
		go feedPipe(i.path, i.content, ended)
		return os.Stdin, func() { close(ended) }, nil
	}
	return os.Stdin, func() {}, nil
}

// feedPipe gives content to the first reader of a named pipe. gcc opens a source again to quote it in a message, and
// would wait for ever; so later readers get an empty file.
func feedPipe(path string, content []byte, ended <-chan struct{}) {
	for {
		if pipe, err := os.OpenFile(path, os.O_WRONLY|unix.O_NONBLOCK, 0); err == nil {
			_, _ = pipe.Write(content) // cc1 has its own words for a source that ends early
			_ = pipe.Close()
			content = nil
		}
		select {
		case <-ended:
			return
		case <-time.After(2 * time.Millisecond):
		}
	}
}
