package driver

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/base/cache"
)

// Exec replaces this process by the command, with cwrap standing in for every gcc on its PATH.
func Exec(command []string) error {
	if err := CheckOptions(); err != nil {
		return err
	}
	shims, err := linkFolder(compilersOnPath())
	if err == nil {
		err = prependPath(shims)
	}
	if err != nil {
		return err
	}
	path, err := exec.LookPath(command[0])
	if err != nil {
		return &Failure{statusNotFound, fmt.Errorf("cannot find the command %q", command[0])}
	}
	return replaceProcess(path, command)
}

// compilersOnPath lists only compilers that exist, since a configure script picks the first name it finds.
func compilersOnPath() []string {
	var names []string
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			name := entry.Name()
			if isCompilerName(name) && !strings.HasPrefix(name, "cwrap-") && isExecutable(filepath.Join(dir, name)) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// linkFolder returns a folder of links to cwrap. It lasts, because build systems remember a compiler's path.
func linkFolder(names []string) (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	store, err := cache.Open()
	if err != nil {
		return "", err
	}
	return store.Folder("shims-"+cache.Key(append([]string{self}, names...)...), func(dir string) error {
		for _, name := range names {
			if err := os.Symlink(self, filepath.Join(dir, name)); err != nil {
				return err
			}
		}
		return nil
	})
}

func prependPath(dir string) error {
	if strings.ContainsRune(dir, filepath.ListSeparator) {
		return fmt.Errorf("%s cannot be put on PATH, since it has a colon", dir)
	}
	return os.Setenv("PATH", dir+string(filepath.ListSeparator)+os.Getenv("PATH"))
}
