package gaps

import (
	"io/fs"
	"path"
	"slices"
	"strings"

	"cwrap/internal/runtimefiles"
	"cwrap/runtime"
)

// crtSource is the source of gcc's crtbegin.o and crtend.o.
const crtSource = "crtstuff.c"

// IsSource reports whether gcc takes a file of this name for C or C++.
func IsSource(name string) bool {
	return slices.Contains([]string{".c", ".i", ".cc", ".cp", ".cxx", ".cpp", ".CPP", ".c++", ".C", ".ii", ".cppm", ".ixx"}, path.Ext(name))
}

// userSources returns the C and C++ files among those of a symbol table that are not the toolchain's or the runtime's.
func userSources(names []string) map[string]bool {
	// A user's file can have the same name as one of these, so each explains only one symbol.
	others := runtimeSources(names)
	others["init.c"] = others["init.c"] || slices.Contains(names, "abi-note.c") // both are in an unstripped crt1.o
	sources := map[string]bool{}
	for _, name := range names {
		if others[name] {
			others[name] = false
		} else if IsSource(name) && !isToolchainSource(name) {
			sources[name] = true
		}
	}
	return sources
}

// runtimeSources returns the names that the runtime can have put among the files of a symbol table.
func runtimeSources(files []string) map[string]bool {
	names := map[string]bool{}
	if slices.Contains(files, runtimefiles.ColdUnit) {
		for _, name := range append(runtimefiles.HotFiles(), runtimefiles.ColdUnit, "preinit.c") {
			names[path.Base(name)] = true
		}
		return names
	}
	// Earlier releases compiled each file on its own.
	_ = fs.WalkDir(runtime.Sources, ".", func(name string, _ fs.DirEntry, err error) error { // embedded files are always there
		names[path.Base(name)] = true
		return err
	})
	return names
}

// isToolchainSource knows the start files, libgcc and libc_nonshared.a. Most distributions strip the names of the last two.
func isToolchainSource(name string) bool {
	return slices.ContainsFunc([]string{
		crtSource, "crtfastmath.c", "crtprec.c", "offloadstuff.c", "?*san_preinit.c*", "abi-note.c", "static-reloc.c", "gmon-start.c",
		"libgcc2.c", "libgcov-*.c", "unwind-dw2*.c", "unwind-c.c", "cpuinfo.c", "emutls.c", "generic-morestack*.c", "sfp-exceptions.c",
		"*[sdxthb]f[23].c", "fix*[th]f[sdt]i.c", "float*i[thb]f.c",
		"elf-init.c", "atexit.c", "at_quick_exit.c", "pthread_atfork.c", "stack_chk_fail_local.c",
	}, func(pattern string) bool {
		matches, _ := path.Match(pattern, name) // the patterns are well formed
		return matches
	})
}

// marksUnstrippedToolchain knows one file each of the large static libraries, whose others are too many to list.
func marksUnstrippedToolchain(name string) bool {
	return slices.Contains([]string{"libc-start.c", "eh_personality.cc", "sanitizer_common.cpp"}, name)
}

// isToolchainFunction goes by the names that the languages reserve, and a few that the libraries take besides.
func isToolchainFunction(symbol string) bool {
	name, isCXX := strings.CutPrefix(symbol, "_Z")
	if !isCXX {
		return strings.HasPrefix(symbol, "_") || strings.HasPrefix(symbol, "cwrap_") ||
			slices.Contains([]string{"abort", "atexit", "frame_dummy", "register_tm_clones", "deregister_tm_clones"}, symbol)
	}
	name = strings.TrimLeft(name, "ZNKVROL")
	isStandard := slices.ContainsFunc([]string{"S", "T", "G", "nw", "na", "dl", "da"}, func(start string) bool {
		return strings.HasPrefix(name, start) // std::, thunks, guards, new and delete
	})
	identifier := strings.TrimLeft(name, "0123456789")
	return isStandard || strings.HasPrefix(identifier, "__") || strings.HasPrefix(identifier, "_txnal_")
}
