package mapped

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFileThatIsCutShortIsAnError(t *testing.T) {
	const size = 1 << 16
	dir := t.TempDir()
	file, err := os.Create(filepath.Join(dir, "input.s"))
	if err != nil || file.Truncate(size) != nil {
		t.Fatal(err)
	}
	content, err := Read(file, size)
	if err := errors.Join(err, file.Truncate(1), file.Close()); err != nil {
		t.Fatal(err)
	}
	defer Release(content)
	for name, use := range map[string]func() error{
		"a load":        func() error { return errors.New(string(bytes.ToUpper(content))) },
		"a system call": func() error { return os.WriteFile(filepath.Join(dir, "copy"), content, 0o600) },
	} {
		if err := Guard(use); err == nil || !strings.HasPrefix(err.Error(), file.Name()+" was cut short") {
			t.Errorf("%s gave %.80v", name, err)
		}
	}
}

func TestABugStillPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("a nil pointer passed for a file that was cut short")
		}
	}()
	var missing *error
	_ = Guard(func() error { return *missing })
}
