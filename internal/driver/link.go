package driver

import (
	"path/filepath"
	"slices"
	"strings"
)

// link is the stage collect2. It adds the runtime, between two objects that mark the bounds of the tables.
// c/dispatch.c does the same for a plain executable, so a change here may need one there.
func (s *stage) link(command []string) error {
	args := expandResponseFiles(command[1:])
	libc := indexOfLibc(args)
	if reason := s.reasonToSkipRuntime(args, libc); reason != "" {
		debugf("fall-back: linking without the runtime, since %s", reason)
		return become(command)
	}
	dir, err := s.runtimeObjects(args)
	if err != nil {
		warnf("linking without tracing, since %v", err)
		return become(command)
	}
	objects := []string{filepath.Join(dir, "runtime.o")}
	isShared := hasAny(args, "-shared", "--shared", "-Bshareable")
	if !isShared {
		objects = append(objects, filepath.Join(dir, "preinit.o"))
	}
	objects = append(objects, personality(args, dir, isShared)...)
	objects = append(objects, keepProbes(args)...)
	// Any library can still pull a member out of one of the user's archives, so last.o follows them all.
	return become(slices.Concat(command[:1], []string{filepath.Join(dir, "first.o")},
		args[:libc], objects, args[libc:], []string{filepath.Join(dir, "last.o")}))
}

// personality supplies the routine that C++ clean-ups need, if the link has no C++ library. Exit hooks add clean-ups
// to code that may have had no use for one. Neither supply has any effect unless the routine is missing.
func personality(args []string, runtimeDir string, isShared bool) []string {
	if slices.ContainsFunc(args, func(arg string) bool { return strings.Contains(filepath.Base(arg), "c++") }) {
		return nil
	}
	if !isShared {
		return []string{filepath.Join(runtimeDir, "personality.a")}
	}
	// A library may count on its host for the real routine, so a stand-in would break its catch handlers.
	for _, arg := range args {
		if dir, ok := strings.CutPrefix(arg, "-L"); ok && isRegular(dir+"/libstdc++.so") && !hasAny(args, "-static") {
			return []string{"--push-state", "--as-needed", dir + "/libstdc++.so", "--pop-state"}
		}
	}
	return nil
}

// keepProbes avoids a fault in gold, which fails if it drops a function that has a SystemTap probe. Exit hooks can
// be all that brings these three out of a static libstdc++, and then nothing calls them.
func keepProbes(args []string) []string {
	isStatic := hasAny(args, "-static", "-Bstatic") && hasAny(args, "-lstdc++")
	if !isStatic || !hasAny(args, "-fuse-ld=gold") || !hasAny(args, "--gc-sections", "-gc-sections") {
		return nil
	}
	return []string{"-u", "__cxa_throw", "-u", "__cxa_rethrow", "-u", "__cxa_begin_catch"}
}

func (s *stage) reasonToSkipRuntime(args []string, libc int) string {
	emulation := "elf_x86_64"
	for i, arg := range args {
		if arg == "-m" && i+1 < len(args) {
			emulation = args[i+1]
		}
	}
	switch {
	case s.gcc.unsupported() != "":
		return s.gcc.unsupported()
	case emulation != "elf_x86_64":
		return "the output is " + emulation
	case hasAny(args, "--version", "-version", "--help", "--target-help"):
		return "nothing is linked"
	case hasAny(args, "-r", "-Ur", "-i", "--relocatable"):
		return "the output will be linked again"
	case libc < 0:
		return "the C library is not linked"
	}
	return ""
}

// indexOfLibc finds the last mention of the C library, or returns -1. Its absence, and not -nostdlib, is what rules
// the runtime out: libtool links every C++ library with -nostdlib, and names the libraries itself.
func indexOfLibc(args []string) int {
	for i, arg := range slices.Backward(args) {
		if arg == "-lc" || strings.HasSuffix(arg, "/libc.a") || strings.HasSuffix(arg, "/libc.so") {
			return i
		}
	}
	return -1
}

func hasAny(args []string, flags ...string) bool {
	return slices.ContainsFunc(args, func(arg string) bool { return slices.Contains(flags, arg) })
}
