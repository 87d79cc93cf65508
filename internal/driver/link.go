package driver

import (
	"bytes"
	"cmp"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/driver/objrepair"
)

// link is the stage collect2. It adds the runtime, between two objects that mark the bounds of the tables.
func (s *stage) link(command []string) error {
	args := linkArgs(expandResponseFiles(command[1:]))
	if reason := s.whyNothingIsInstrumented(args); reason != "" {
		debugf("fall-back: linking without the runtime, since %s", reason)
		return s.become(command)
	}
	inputs := linkInputs{cache: s.cache, copies: map[string]string{}}
	defer inputs.cleanUp()
	args, err := inputs.repair(args)
	if err != nil {
		return err
	}
	hasWorkAfter := inputs.hasLTOUnit || inputs.scratch != ""
	if hasWorkAfter && s.resident != nil {
		return errNeedsOwnProcess // a resident ends with gcc, which a linker can outlive
	}
	if err := interceptLinkTimeCompiles(); err != nil {
		return err
	}
	if args = s.withRuntime(args); hasWorkAfter {
		return inputs.runLinker(command[0], args)
	}
	return s.become(append([]string{command[0]}, args...))
}

// runLinker runs the linker, and mends what it has written.
func (in *linkInputs) runLinker(linker string, args linkArgs) error {
	if err := supervise(append([]string{linker}, args...)); err != nil {
		return err
	}
	return errors.Join(
		objrepair.WidenBounds(cmp.Or(args.lastValue("-o"), "a.out")),
		in.restoreNames(args.lastValue("--dependency-file"), quoteForMake),
		in.restoreNames(args.lastValue("-Map"), func(path string) string { return path }))
}

func (s *stage) whyNothingIsInstrumented(args linkArgs) string {
	switch emulation := args.emulation(); {
	case s.gcc.unsupported() != "":
		return s.gcc.unsupported()
	case emulation != "" && !slices.Contains(s.gcc.target.emulations, emulation):
		return "the output is " + emulation
	case args.has("--version", "-version", "--help", "--target-help"):
		return "nothing is linked"
	}
	return ""
}

func (s *stage) withRuntime(args linkArgs) linkArgs {
	libc := args.indexOfLibc()
	switch {
	case args.has("-r", "-Ur", "-i", "--relocatable"):
		debugf("fall-back: linking without the runtime, since the output will be linked again")
		return args
	case libc < 0:
		debugf("fall-back: linking without the runtime, since the C library is not linked")
		return args
	}
	if path := args.fileAt(libc, args.libraryDirs()); !s.isGlibc(path) {
		warnf("linking without tracing, since the C library %s is not glibc", path)
		return args
	}
	dir, err := s.runtimeObjects(args)
	if err != nil {
		warnf("linking without tracing, since %v", err)
		return args
	}
	first := []string{filepath.Join(dir, "first.o")}
	if !args.makesLibrary() {
		first = append(first, filepath.Join(dir, "preinit.o")) // ahead of the program's own .preinit_array
	}
	objects := slices.Concat([]string{filepath.Join(dir, "runtime.o")}, s.personality(args, dir), args.keepProbes())
	// Any library can still pull a member out of one of the user's archives, so last.o follows them all.
	return slices.Concat(first, args[:libc], objects, args[libc:], []string{filepath.Join(dir, "last.o")})
}

// isGlibc looks into the file that the link takes for the C library. One that only the linker can find passes.
func (s *stage) isGlibc(path string) bool {
	if path == "" {
		return true
	}
	verdict, err := s.cache.Fact("libc-1", path, func() ([]byte, error) {
		content, err := mapFile(path)
		for _, sign := range []string{"gnu_get_libc_version", "/libc_nonshared.a", " libc_nonshared.a", "libc.so.6"} {
			if bytes.Contains(content, []byte(sign)) {
				return []byte("glibc"), nil
			}
		}
		return nil, err
	})
	return err != nil || verdict == "glibc"
}

// keepProbes avoids a fault in gold, which fails if it drops a function that has a SystemTap probe. Exit hooks can
// be all that brings these three out of a static libstdc++, and then nothing calls them.
func (a linkArgs) keepProbes() []string {
	isStatic := a.has("-static", "-Bstatic") && a.has("-lstdc++")
	if !isStatic || !a.has("-fuse-ld=gold") || !a.has("--gc-sections", "-gc-sections") {
		return nil
	}
	return []string{"-u", "__cxa_throw", "-u", "__cxa_rethrow", "-u", "__cxa_begin_catch"}
}

// indexOfLibc finds the last mention of the C library, or returns -1. Its absence, and not -nostdlib, is what rules
// the runtime out: libtool links every C++ library with -nostdlib, and names the libraries itself.
func (a linkArgs) indexOfLibc() int {
	for i, arg := range slices.Backward(a) {
		name := strings.TrimPrefix(filepath.Base(arg), "-l:")
		if !a.isValue(i) && slices.Contains([]string{"-lc", "libc.a", "libc.so", "libc.so.6"}, name) {
			return i
		}
	}
	return -1
}
