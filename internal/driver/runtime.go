package driver

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	goruntime "runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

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
	sources, digest, err := runtimeSources()
	if err != nil {
		return "", err
	}
	key := cache.Key(append([]string{digest, s.gcc.version, s.gcc.target}, flags...)...)
	return s.cache.Folder("runtime-"+key, func(dir string) error {
		return s.buildRuntime(dir, sources, flags)
	})
}

// runtimeSources lists and hashes the embedded files. Every link does this, so it avoids copies of them.
func runtimeSources() (names []string, digest string, err error) {
	hash, buffer := sha256.New(), make([]byte, 4096)
	err = fs.WalkDir(runtime.Sources, "c", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		names = append(names, name)
		file, err := runtime.Sources.Open(name)
		if err == nil {
			hash.Write([]byte("\x00" + name + "\x00"))
			_, err = io.CopyBuffer(hash, file, buffer)
		}
		return err
	})
	return names, string(hash.Sum(nil)), err
}

// buildRuntime makes runtime.o of the sources in c/, and an object of each source in c/link/.
func (s *stage) buildRuntime(dir string, sources, flags []string) error {
	if err := os.CopyFS(dir, runtime.Sources); err != nil {
		return err
	}
	// The language is named because g++ takes a .c file for C++.
	languages := map[string]string{".c": "c", ".S": "assembler-with-cpp"}
	whole := []string{"-r", "-nostdlib", "-o", "runtime.o"}
	var compiles [][]string
	for _, source := range sources {
		language, isSource := languages[path.Ext(source)]
		if isSource && path.Dir(source) == "c" {
			compiles = append(compiles, []string{"-c", "-x", language, source, "-o", source + ".o"})
			whole = append(whole, source+".o")
		} else if isSource && path.Dir(source) == "c/link" {
			compiles = append(compiles, []string{"-c", "-x", language, source})
		}
	}
	run := func(args []string) error {
		cmd := cleanCommand(s.gcc.path, slices.Concat(flags, []string{"-ffile-prefix-map=" + dir + "=cwrap"}, args)...)
		cmd.Dir = dir
		cmd.Env = append(cmd.Env, "PWD="+dir, "TMPDIR="+dir)
		debugf("build the runtime: %s", shellWords(cmd.Args))
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s cannot compile cwrap's runtime (%w):\n%s", s.gcc.path, err, bytes.TrimSpace(output))
		}
		return nil
	}
	var group errgroup.Group
	group.SetLimit(goruntime.GOMAXPROCS(0))
	for _, args := range compiles {
		group.Go(func() error { return run(args) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	archive := exec.Command("ar", "rcsD", "personality.a", "personality.o")
	archive.Dir = dir
	if err := archive.Run(); err != nil {
		return fmt.Errorf("cannot make an archive with ar: %w", err)
	}
	return cmp.Or(run(whole), os.RemoveAll(filepath.Join(dir, "c")))
}
