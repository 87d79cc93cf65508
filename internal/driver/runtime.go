package driver

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/cache"
	"cwrap/runtime"
)

// runtimeObjects returns the folder with the runtime's objects for this compiler, and builds them on first use.
func (s *stage) runtimeObjects(linkArgs []string) (string, error) {
	flags := strings.Fields(embedded("c/flags.txt"))
	for _, arg := range linkArgs {
		if root, ok := strings.CutPrefix(arg, "--sysroot="); ok {
			root, _ = filepath.Abs(root)
			flags = append(flags, "--sysroot="+root)
		}
	}
	var sources []string
	inputs := append([]string{s.gcc.version, s.gcc.target}, flags...)
	err := fs.WalkDir(runtime.Sources, "c", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			sources, inputs = append(sources, name), append(inputs, name, embedded(name))
		}
		return err
	})
	if err != nil {
		return "", err
	}
	return s.cache.Folder("runtime-"+cache.Key(inputs...), func(dir string) error {
		return s.buildRuntime(dir, sources, flags)
	})
}

// buildRuntime makes runtime.o of the sources in c/, and an object of each source in c/link/.
func (s *stage) buildRuntime(dir string, sources, flags []string) error {
	if err := os.CopyFS(dir, runtime.Sources); err != nil {
		return err
	}
	// The language is named because g++ takes a .c file for C++.
	languages := map[string]string{".c": "c", ".S": "assembler-with-cpp"}
	whole := []string{"-r", "-nostdlib", "-o", "runtime.o"}
	var commands [][]string
	for _, source := range sources {
		language, ok := languages[path.Ext(source)]
		if ok && path.Dir(source) == "c" {
			whole = append(whole, "-x", language, source)
		} else if ok && path.Dir(source) == "c/link" {
			commands = append(commands, []string{"-c", "-x", language, source})
		}
	}
	for _, args := range append(commands, whole) {
		cmd := cleanCommand(s.gcc.path, slices.Concat(flags, []string{"-ffile-prefix-map=" + dir + "=cwrap"}, args)...)
		cmd.Dir = dir
		cmd.Env = append(cmd.Env, "PWD="+dir, "TMPDIR="+dir)
		debugf("build the runtime: %s", shellWords(cmd.Args))
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s cannot compile cwrap's runtime (%w):\n%s", s.gcc.path, err, bytes.TrimSpace(output))
		}
	}
	return os.RemoveAll(filepath.Join(dir, "c"))
}
