package driver

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	goruntime "runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"cwrap/internal/base/cache"
	"cwrap/internal/runtimefiles"
	"cwrap/runtime"
)

// runtimeObjects returns the folder with the runtime's objects for this compiler, and builds them on first use.
func (s *stage) runtimeObjects(linkArgs []string) (string, error) {
	flags := s.runtimeFlags(linkArgs)
	entry, err := s.runtimeEntry(flags)
	if err != nil {
		return "", err
	}
	return s.cache.Folder(entry, func(dir string) error { return s.buildRuntime(dir, flags) })
}

func (s *stage) runtimeFlags(linkArgs []string) []string {
	flags := s.gcc.target.runtime.Flags()
	for _, arg := range linkArgs {
		if root, ok := strings.CutPrefix(arg, "--sysroot="); ok {
			root, _ = filepath.Abs(root)
			flags = append(flags, "--sysroot="+root)
		}
	}
	return flags
}

// runtimeEntry names the runtime's folder in the cache. The sources are hashed once for each installed cwrap.
func (s *stage) runtimeEntry(flags []string) (string, error) {
	digest, err := s.cache.Fact("sources-1", "/proc/self/exe", hashSources)
	// A wrapper of gcc can have the same version and other headers.
	return "runtime-" + cache.Key(slices.Concat([]string{digest, goruntime.GOARCH, s.gcc.version, s.gcc.triple}, s.gcc.systemDirs, flags)...), err
}

func hashSources() ([]byte, error) {
	names, err := runtimeSources()
	parts := []string{dispatcherSource}
	for _, name := range names {
		parts = append(parts, name, embedded(name))
	}
	return []byte(cache.Key(parts...)), err
}

func runtimeSources() (names []string, err error) {
	err = fs.WalkDir(runtime.Sources, "c", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	})
	return names, err
}

// runtimeCommand runs the compiler in dir, and keeps that folder's name out of what it makes.
func (s *stage) runtimeCommand(dir string, flags []string, args ...string) *exec.Cmd {
	cmd := cleanCommand(s.gcc.path, slices.Concat(flags, []string{"-ffile-prefix-map=" + dir + "=cwrap"}, args)...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Env, "PWD="+dir, "TMPDIR="+dir)
	debugf("build the runtime: %s", shellWords(cmd.Args))
	return cmd
}

// buildRuntime makes an object of each source in c/link/, runtime.o of all the others, and the dispatcher.
func (s *stage) buildRuntime(dir string, flags []string) error {
	sources := s.gcc.target.runtime.Files()
	if err := os.CopyFS(dir, runtime.Sources); err != nil {
		return err
	}
	run := func(args ...string) error {
		if output, err := s.runtimeCommand(dir, flags, args...).CombinedOutput(); err != nil {
			return fmt.Errorf("%s cannot compile cwrap's runtime (%w):\n%s", s.gcc.path, err, bytes.TrimSpace(output))
		}
		return nil
	}
	// The language is named because g++ takes a .c file for C++.
	languages := map[string]string{".c": "c", ".S": "assembler-with-cpp"}
	hot := runtimefiles.HotFiles()
	var cold, parts, linkObjects []string
	var group errgroup.Group
	group.SetLimit(goruntime.GOMAXPROCS(0))
	for _, source := range sources {
		language, object := languages[path.Ext(source)], strings.TrimSuffix(path.Base(source), path.Ext(source))+".o"
		switch {
		case language == "":
			continue
		case path.Dir(source) == "c/link":
			linkObjects = append(linkObjects, object)
		case language == "c" && !slices.Contains(hot, strings.TrimPrefix(source, "c/")):
			cold = append(cold, source)
			continue
		case language == "c":
			parts = append(parts, source+".o")
			group.Go(func() error { return compileC(dir, source, nil, run) })
			continue
		default:
			object = source + ".o"
			parts = append(parts, object)
		}
		group.Go(func() error { return run("-c", "-iquote", "c", "-x", language, source, "-o", object) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if err := compileColdUnit(dir, cold, slices.Concat(parts, linkObjects), s.gcc.target.runtime.ColdFlags(), run); err != nil {
		return err
	}
	archiver, _ := cleanCommand(s.gcc.path, "-print-prog-name=ar").Output() // a cross compiler has its own
	ar, err := lookPath(cmp.Or(strings.TrimSpace(string(archiver)), "ar"), append([]string{filepath.Dir(s.gcc.path)}, defaultPath()...)...)
	if err == nil {
		err = exec.Command(ar, "rcsD", dir+"/personality.a", dir+"/personality.o").Run()
	}
	if err != nil {
		return fmt.Errorf("cannot make an archive with ar: %w", err)
	}
	s.provideDispatcher(dir, flags)
	err = run(slices.Concat([]string{"-r", "-nostdlib", "-o", "runtime.o", coldObject}, parts)...)
	return cmp.Or(err, os.RemoveAll(filepath.Join(dir, "c")))
}
