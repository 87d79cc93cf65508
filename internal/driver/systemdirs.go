package driver

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/base/cache"
)

// askSystemDirs returns the folders in which a compiler looks for system headers.
func askSystemDirs(path string, flags ...string) (dirs []string) {
	for _, language := range []string{"c", "c++"} {
		answer, _ := cleanCommand(path, append(flags, "-E", "-v", "-x", language, os.DevNull)...).CombinedOutput()
		for line := range strings.Lines(between(string(answer), "<...> search starts here:\n", "End of search list")) {
			dirs = append(dirs, strings.TrimSpace(line))
		}
	}
	return dirs
}

// givenSystemDirs returns the folders of system headers that the command line adds, by -isystem and by a sysroot.
func (s *stage) givenSystemDirs(cc1 *cc1Command) []string {
	dirs, root := cc1.values("-isystem"), cc1.last("-isysroot").value
	if root == "" {
		return dirs
	}
	for i, dir := range dirs {
		dirs[i] = inSysroot(dir, root)
	}
	absolute, _ := filepath.Abs(root)
	// Without an answer, the sysroot's functions are traced like the user's.
	answer, _ := s.cache.Fact("sysroot-"+cache.Key(root, absolute), s.gcc.path, func() ([]byte, error) {
		return []byte(strings.Join(askSystemDirs(s.gcc.path, "-isysroot", root), "\n")), nil
	})
	for dir := range strings.SplitSeq(answer, "\n") {
		if dir != "" && !slices.Contains(s.gcc.systemDirs, dir) && !slices.Contains(dirs, dir) {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// inSysroot expands the prefixes by which gcc and the linker let a folder start at the sysroot.
func inSysroot(dir, root string) string {
	for _, prefix := range []string{"=", "$SYSROOT"} {
		if rest, found := strings.CutPrefix(dir, prefix); found {
			return strings.TrimSuffix(root, "/") + rest
		}
	}
	return dir
}
