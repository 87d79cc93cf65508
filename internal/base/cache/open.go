package cache

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// Open finds the cache, or makes it. Its content is linked into programs, so a folder that another user could
// change is passed over, like one that cannot be written.
func Open() (*Cache, error) {
	c := &Cache{}
	own := filepath.Join(os.TempDir(), fmt.Sprintf("cwrap-%d", os.Geteuid()))
	if c.try(append(preferredFolders(), own)...) {
		return c, nil
	}
	// Anyone can take a predictable name in the temporary folder first.
	earlier, _ := filepath.Glob(globEscape(own) + "-*")
	if c.try(earlier...) {
		return c, nil
	}
	if fresh, err := os.MkdirTemp("", filepath.Base(own)+"-"); err == nil {
		if c.try(fresh) {
			return c, nil
		}
		_ = os.Remove(fresh)
	}
	if c.try(filepath.Join("/tmp", filepath.Base(own))) {
		return c, nil
	}
	return nil, fmt.Errorf("no folder for the cache (%w); set CWRAP_CACHE_DIR to one that only you can write", c.Refused[0])
}

func preferredFolders() []string {
	var folders []string
	if dir := os.Getenv("CWRAP_CACHE_DIR"); dir != "" {
		folders = append(folders, dir)
	}
	if dir := os.Getenv("XDG_CACHE_HOME"); filepath.IsAbs(dir) {
		return append(folders, filepath.Join(dir, "cwrap"))
	}
	if home := os.Getenv("HOME"); filepath.IsAbs(home) && exists(home) {
		return append(folders, filepath.Join(home, ".cache", "cwrap"))
	}
	return folders
}

func (c *Cache) try(folders ...string) bool {
	for _, folder := range folders {
		dir, err := claim(folder)
		if err == nil {
			c.Dir = dir
			return true
		}
		c.Refused = append(c.Refused, err)
	}
	return false
}

// claim makes the folder if need be, and returns its path without symbolic links, which others might redirect.
func claim(folder string) (string, error) {
	dir, err := filepath.Abs(folder)
	if err == nil {
		dir, err = resolveOrCreate(dir)
	}
	if err != nil {
		return "", err
	}
	var stat unix.Stat_t
	if err := unix.Lstat(dir, &stat); err != nil {
		return "", &fs.PathError{Op: "stat", Path: dir, Err: err}
	}
	switch {
	case stat.Mode&unix.S_IFMT != unix.S_IFDIR:
		return "", fmt.Errorf("%s is not a folder", dir)
	case int(stat.Uid) != os.Geteuid():
		return "", fmt.Errorf("%s belongs to another user", dir)
	case stat.Mode&0o022 != 0:
		return "", fmt.Errorf("other users can write to %s", dir)
	case unix.Access(dir, unix.W_OK|unix.X_OK) != nil:
		return "", fmt.Errorf("%s is read-only", dir)
	}
	return dir, nil
}

// resolveOrCreate returns the real path of dir, in which no other user can rename or replace any part.
func resolveOrCreate(dir string) (string, error) {
	resolved, err := filepath.EvalSymlinks(dir)
	if err == nil {
		return resolved, checkAncestors(resolved)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	parent, err := resolveOrCreate(filepath.Dir(dir))
	if err != nil {
		return "", err
	}
	resolved = filepath.Join(parent, filepath.Base(dir))
	if err := checkAncestors(resolved); err != nil {
		return "", err
	}
	if err := os.Mkdir(resolved, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	return resolved, nil
}

func checkAncestors(path string) error {
	// In a user namespace the administrator is not user 0, but still owns the root folder.
	var root, stat unix.Stat_t
	if err := unix.Stat("/", &root); err != nil {
		return err
	}
	for dir := filepath.Dir(path); dir != "/"; dir = filepath.Dir(dir) {
		if err := unix.Lstat(dir, &stat); err != nil {
			return &fs.PathError{Op: "stat", Path: dir, Err: err}
		}
		if stat.Uid != root.Uid && int(stat.Uid) != os.Geteuid() {
			return fmt.Errorf("%s belongs to another user", dir)
		}
		// A umask of 002 goes with a group of one's own, which has the user's number.
		groupCanWrite := stat.Mode&0o020 != 0 && stat.Gid != stat.Uid
		anyoneCanWrite := stat.Mode&0o002 != 0
		isSticky := stat.Mode&unix.S_ISVTX != 0
		if (groupCanWrite || anyoneCanWrite) && !isSticky {
			return fmt.Errorf("other users can write to %s", dir)
		}
	}
	return nil
}

func globEscape(path string) string {
	return strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`).Replace(path)
}
