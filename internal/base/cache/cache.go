// Package cache keeps the files that cwrap makes once and uses often: the compiled runtime, headers and shims.
//
// An entry is named by a hash of all that went into it, never changes, and appears by one rename. So parallel
// builds share it, and an interrupted one leaves nothing half-made under a name that is looked up.
package cache

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Cache is a folder that only this user can change.
type Cache struct {
	Dir string
	// Refused says why each folder that would have been preferred is not used.
	Refused []error
}

// Key hashes what an entry is made from.
func Key(parts ...string) string {
	hash := sha256.New()
	for _, part := range parts {
		_, _ = fmt.Fprintf(hash, "%d:%s", len(part), part)
	}
	return hex.EncodeToString(hash.Sum(nil)[:10])
}

// File returns the path of the entry name, which is one file. If it is missing, content makes it.
func (c *Cache) File(name string, content func() ([]byte, error)) (string, error) {
	return c.entry(name, func(draft string) error {
		data, err := content()
		if err != nil {
			return err
		}
		return os.WriteFile(draft, data, 0o600)
	})
}

// Fact returns what find says about an installed program, and asks again only when that file has changed.
func (c *Cache) Fact(kind, program string, find func() ([]byte, error)) (string, error) {
	var stat unix.Stat_t
	if err := unix.Stat(program, &stat); err != nil {
		return "", fmt.Errorf("%s: %w", program, err)
	}
	identity := fmt.Sprint(stat.Dev, stat.Ino, stat.Size, stat.Mtim.Nano(), stat.Ctim.Nano())
	path, err := c.File(kind+"-"+Key(program, identity), find)
	if err != nil {
		return "", err
	}
	fact, err := os.ReadFile(path)
	return string(fact), err
}

// Folder returns the path of the entry name, which is a folder. If it is missing, fill makes its content.
func (c *Cache) Folder(name string, fill func(dir string) error) (string, error) {
	return c.entry(name, func(draft string) error {
		if err := os.Mkdir(draft, 0o700); err != nil {
			return err
		}
		return fill(draft)
	})
}

func (c *Cache) entry(name string, create func(draft string) error) (string, error) {
	path := filepath.Join(c.Dir, name)
	if exists(path) {
		return path, nil
	}
	unlock, err := lock(path + ".lock")
	if err != nil {
		return "", err
	}
	defer unlock()
	if exists(path) {
		return path, nil
	}
	// The children of a killed cwrap can still be writing into its draft, so that name is not used again.
	drafts, _ := filepath.Glob(globEscape(path) + ".draft*")
	for _, stale := range drafts {
		_ = os.RemoveAll(stale)
	}
	draft := fmt.Sprintf("%s.draft%d", path, os.Getpid())
	defer func() { _ = os.RemoveAll(draft) }()
	if err := create(draft); err != nil {
		return "", err
	}
	return path, os.Rename(draft, path)
}

// lock waits for other makers of the same entry. The kernel releases it if the holder dies.
func lock(path string) (unlock func(), err error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	// Where the file system has no locks, the work is merely done more than once.
	for errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX), unix.EINTR) {
	}
	return func() { _ = file.Close() }, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
