package outfile

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func writing(text string, outcome error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, _ = io.WriteString(w, text)
		return outcome
	}
}

func TestFailureKeepsTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	if err := Write(path, 0o600, writing("old", nil)); err != nil {
		t.Fatal(err)
	}
	if err := Write(path, 0o600, writing("new", io.ErrUnexpectedEOF)); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Fatalf("got %v", err)
	}
	content, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(filepath.Dir(path)); string(content) != "old" || len(files) != 1 {
		t.Errorf("the file holds %q, and the folder %v", content, files)
	}
}

func TestSignalLeavesNoFile(t *testing.T) {
	if dir := os.Getenv("OUTFILE_TEST_DIR"); dir != "" {
		t.Fatal(Write(filepath.Join(dir, "out"), 0o600, func(io.Writer) error {
			err := syscall.Kill(os.Getpid(), syscall.SIGTERM)
			time.Sleep(time.Minute)
			return err
		}))
	}
	dir := t.TempDir()
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "OUTFILE_TEST_DIR="+dir)
	err := child.Run()
	if files, _ := os.ReadDir(dir); err == nil || err.Error() != "signal: terminated" || len(files) > 0 {
		t.Errorf("the writer ended with %v, and left %v", err, files)
	}
}

func TestErrorsNameTheUsersPath(t *testing.T) {
	for path, cause := range map[string]string{
		"/dev/full": "no space left on device",
		t.TempDir(): "is a directory",
		filepath.Join(t.TempDir(), "missing", "out"): "no such file or directory",
	} {
		if err := Write(path, 0o600, writing("text", nil)); err == nil || err.Error() != "cannot write "+path+": "+cause {
			t.Errorf("%s: got %v", path, err)
		}
	}
}
