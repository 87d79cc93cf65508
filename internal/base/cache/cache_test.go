package cache

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func TestFactIsFoundAgainOnlyWhenTheProgramChanges(t *testing.T) {
	c, program := &Cache{Dir: t.TempDir()}, filepath.Join(t.TempDir(), "gcc")
	for _, version := range []string{"1", "22"} {
		if err := os.WriteFile(program, []byte(version), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, answer := range []string{version, "asked twice"} {
			fact, err := c.Fact("version", program, func() ([]byte, error) { return []byte(answer), nil })
			if fact != version || err != nil {
				t.Errorf("the fact is %q, %v; want %q", fact, err, version)
			}
		}
	}
}

func TestFoldersThatOthersCanChangeAreRefused(t *testing.T) {
	const otherUser = 12345
	cases := map[string]func(dir string) error{
		"open to all":        func(dir string) error { return os.Chmod(dir, 0o777) },
		"open to the group":  func(dir string) error { return os.Chmod(dir, 0o770) },
		"parent open to all": func(dir string) error { return os.Chmod(filepath.Dir(dir), 0o777) },
	}
	if os.Geteuid() == 0 {
		cases["another's"] = func(dir string) error { return os.Chown(dir, otherUser, otherUser) }
		cases["in another's"] = func(dir string) error { return os.Chown(filepath.Dir(dir), otherUser, otherUser) }
	} else {
		cases["read-only"] = func(dir string) error { return os.Chmod(dir, 0o500) }
	}
	for name, spoil := range cases {
		t.Run(name, func(t *testing.T) {
			dir, home := filepath.Join(t.TempDir(), "parent", "cache"), t.TempDir()
			t.Setenv("CWRAP_CACHE_DIR", dir)
			t.Setenv("XDG_CACHE_HOME", home)
			before, err := Open()
			check(t, err, spoil(dir))
			after, err := Open()
			check(t, err)
			if before.Dir != dir || after.Dir != filepath.Join(home, "cwrap") || len(after.Refused) != 1 {
				t.Errorf("before: %+v, after: %+v", before, after)
			}
		})
	}
}

func TestTakenNameInTheTemporaryFolder(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	for _, name := range []string{"CWRAP_CACHE_DIR", "XDG_CACHE_HOME", "HOME"} {
		t.Setenv(name, "")
	}
	taken := filepath.Join(temporary, fmt.Sprintf("cwrap-%d", os.Geteuid()))
	check(t, os.Mkdir(taken, 0o700), os.Chmod(taken, 0o777))
	first, errFirst := Open()
	second, errSecond := Open()
	check(t, errFirst, errSecond)
	if !strings.HasPrefix(first.Dir, taken+"-") || second.Dir != first.Dir {
		t.Errorf("got %s, then %s", first.Dir, second.Dir)
	}
}

func TestFailedEntryIsMadeAgain(t *testing.T) {
	c := &Cache{Dir: t.TempDir()}
	broken := errors.New("broken")
	_, err := c.Folder("entry", func(dir string) error {
		return errors.Join(broken, os.WriteFile(filepath.Join(dir, "half"), nil, 0o600))
	})
	if !errors.Is(err, broken) {
		t.Fatalf("got %v", err)
	}
	dir, err := c.Folder("entry", func(dir string) error { return os.WriteFile(filepath.Join(dir, "whole"), nil, 0o600) })
	check(t, err)
	if !exists(filepath.Join(dir, "whole")) || exists(filepath.Join(dir, "half")) {
		t.Error("the entry is not that of the second attempt")
	}
}
