package driver

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"
)

// job is cwrap's work on one source file. cc1 may run more than once for it, and writes into a scratch folder.
type job struct {
	*stage
	cc1      *cc1Command
	scratch  string
	source   string // a file that holds the input and can be read again; empty if the input is a pipe
	text     []byte // its content
	mainFile string // the name of the source, also after preprocessing

	systemDirs func() (forGCC, all []string) // findSystemDirs, done once
}

func newJob(s *stage, cc1 *cc1Command) (*job, error) {
	s.settings.defaults = cc1.logDefaults()
	s.settings.systemDirs = cc1.values("-isystem")
	j := &job{stage: s, cc1: cc1}
	j.systemDirs = sync.OnceValues(j.findSystemDirs)
	var err error
	// gcc goes on to these when TMPDIR is of no use.
	for _, parent := range []string{os.TempDir(), "/tmp", "/var/tmp", s.cache.Dir} {
		if j.scratch, err = os.MkdirTemp(parent, "cwrap"); err == nil {
			cleanUpOnSignal(j.cleanUp)
			return j, nil
		}
	}
	return nil, err
}

func (j *job) cleanUp() {
	_ = os.RemoveAll(j.scratch)
}

// finish cleans up, and passes on how the job ended.
func (j *job) finish(err error) error {
	j.cleanUp()
	if killed, ok := errors.AsType[killedError](err); ok {
		dieOf(killed.signal)
	}
	return err
}

func (j *job) path(name string) string {
	return filepath.Join(j.scratch, name)
}

// readsStdin reports whether the input is standard input, under any of its names.
func (j *job) readsStdin() bool {
	return j.cc1.input == "-" || j.cc1.input == "/dev/stdin"
}

// keepInput makes the input readable more than once, where it can.
func (j *job) keepInput() error {
	if !j.readsStdin() {
		if isRegular(j.cc1.input) || j.cc1.input == os.DevNull {
			j.source = j.cc1.input
		}
		return nil
	}
	text, err := io.ReadAll(os.Stdin)
	if err != nil {
		return err
	}
	j.source = j.path("stdin")
	return os.WriteFile(j.source, text, 0o600)
}

// run runs cc1, with the input again on its standard input if that is where it came from.
func (j *job) run(command []string, stderr *os.File) error {
	if !j.readsStdin() || j.source == "" {
		return runChild(command, os.Stdin, stderr)
	}
	stdin, err := os.Open(j.source)
	if err != nil {
		return err
	}
	defer func() { _ = stdin.Close() }()
	return runChild(command, stdin, stderr)
}

// openOutput opens a file that cc1 would have written itself.
func openOutput(path string, mode int) (*os.File, error) {
	if path == "-" || path == "" {
		return os.Stdout, nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return nil, pathError("cannot write "+path, err)
	}
	return file, nil
}

func closeOutput(file *os.File) error {
	if file == os.Stdout {
		return nil
	}
	return file.Close()
}
