package proc

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// Mapping is a part of a file in a process's memory.
type Mapping struct {
	Start, End   uint64
	IsExecutable bool

	pid   int
	inode uint64
	path  string // which may mean another file outside the process's mount namespace
}

// Mappings returns the files that a process has mapped, or nothing if it is gone.
func Mappings(pid int) (mappings []Mapping) {
	regions, _ := Regions(pid)
	for _, r := range regions {
		if strings.HasPrefix(r.Label, "/") {
			mappings = append(mappings, Mapping{r.Start, r.End, r.IsExecutable(), pid, r.Inode, r.Label})
		}
	}
	return mappings
}

// Is reports whether a path leads to the mapped file.
func (m Mapping) Is(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Sys().(*syscall.Stat_t).Ino == m.inode
}

// Name returns a path to the file that will outlast the process, or "".
func (m Mapping) Name() string {
	if m.Is(m.path) {
		return m.path
	}
	own := mountsOf(os.Getpid())
	for _, inside := range mountsOf(m.pid) {
		inFileSystem, ok := rebase(m.path, inside.point, inside.root)
		if !ok {
			continue
		}
		for _, outside := range own {
			if path, ok := rebase(inFileSystem, outside.root, outside.point); ok && outside.device == inside.device && m.Is(path) {
				return path
			}
		}
	}
	return ""
}

// Open opens the file through the process, even if it has no name here. It returns nil if it cannot.
func (m Mapping) Open() *os.File {
	for _, name := range []string{fmt.Sprintf("map_files/%x-%x", m.Start, m.End), "exe", "root" + m.path} {
		if path := Path(m.pid, name); m.Is(path) {
			if file, err := os.Open(path); err == nil {
				return file
			}
		}
	}
	return nil
}

// mount says that the folder root of a device's file system appears at point.
type mount struct{ device, root, point string }

func mountsOf(pid int) (mounts []mount) {
	table, _ := os.ReadFile(Path(pid, "mountinfo"))
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace
	for line := range strings.Lines(string(table)) {
		if fields := strings.Split(line, " "); len(fields) > 4 {
			mounts = append(mounts, mount{fields[2], unescape(fields[3]), unescape(fields[4])})
		}
	}
	return mounts
}

// rebase moves a path from one folder to another, if it is in the first.
func rebase(path, from, to string) (string, bool) {
	rest, err := filepath.Rel(from, path)
	return filepath.Join(to, rest), err == nil && filepath.IsLocal(rest)
}

// Reaches reports whether an absolute path means the same file to a process as it does here.
func Reaches(pid int, path string) bool {
	if SameFile("/", Path(pid, "root")) && SameFile("/proc/self/ns/mnt", Path(pid, "ns/mnt")) {
		return true
	}
	root, err := os.OpenRoot(Path(pid, "root"))
	if err != nil {
		return true // nothing better can be done for it
	}
	defer func() { _ = root.Close() }()
	inside, errInside := root.Stat("." + path)
	outside, errOutside := os.Stat(path)
	return errInside == nil && errOutside == nil && os.SameFile(inside, outside)
}

// SameFile reports whether two paths lead to one file.
func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// FileOwner returns the user and group as which a process opens files.
func FileOwner(pid int) (uid, gid int, ok bool) {
	const forFiles = 3
	status := ReadStatus(pid)
	uids, gids := strings.Fields(status.Field("Uid")), strings.Fields(status.Field("Gid"))
	if len(uids) <= forFiles || len(gids) <= forFiles {
		return 0, 0, false
	}
	uid, errUID := strconv.Atoi(uids[forFiles])
	gid, errGID := strconv.Atoi(gids[forFiles])
	return uid, gid, errUID == nil && errGID == nil
}
