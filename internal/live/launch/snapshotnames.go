package launch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"cwrap/internal/base/terminal"
	"cwrap/internal/trace"
)

const oldSuffix = ".old"

// snapshotPath puts a number before the extension: cwrap.trace gives cwrap.1.trace.
func snapshotPath(path string, number uint32) string {
	extension := filepath.Ext(path)
	return fmt.Sprintf("%s.%d%s", strings.TrimSuffix(path, extension), number, extension)
}

// setOldOnesAside renames the snapshots of an earlier run, which would pass for this one's.
func (s *snapshots) setOldOnesAside() {
	folder, name := filepath.Split(s.Path)
	entries, _ := os.ReadDir(filepath.Dir(s.Path))
	var old []string
	for _, entry := range entries {
		if path := folder + entry.Name(); entry.Type().IsRegular() && isNamedAfter(entry.Name(), name) && isSnapshot(path) {
			old = append(old, path)
		}
	}
	if err := s.setAside(old); err != nil {
		terminal.Notify(s.Notices, fmt.Sprintf("a snapshot of an earlier run is still there: %v", err))
	}
}

func isNamedAfter(name, recording string) bool {
	extension := filepath.Ext(recording)
	digits := strings.TrimSuffix(strings.TrimPrefix(name, strings.TrimSuffix(recording, extension)+"."), extension)
	number, err := strconv.ParseUint(digits, 10, 32)
	return err == nil && name == snapshotPath(recording, uint32(number))
}

func isSnapshot(path string) bool {
	r, err := trace.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = r.Close() }()
	return r.Snapshot != nil
}

// setAside adds oldSuffix to the names of files, and says so.
func (s *snapshots) setAside(paths []string) (err error) {
	var renamed []string
	replaces := false
	for _, path := range paths {
		_, absent := os.Lstat(path + oldSuffix)
		if failure := os.Rename(path, path+oldSuffix); failure != nil {
			err = errors.Join(err, failure)
			continue
		}
		renamed, replaces = append(renamed, path), replaces || absent == nil
	}
	if len(renamed) == 0 {
		return err
	}
	notice := fmt.Sprintf("renamed the earlier %s to %[1]s%s", renamed[0], oldSuffix)
	if len(renamed) > 1 {
		notice += fmt.Sprintf(", and %d more likewise", len(renamed)-1)
	}
	if replaces {
		notice += ", replacing what had that name"
	}
	terminal.Notify(s.Notices, notice)
	return err
}
