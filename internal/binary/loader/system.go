package loader

import (
	"debug/elf"
	"os"
	"runtime"
	"slices"
	"strings"
)

// system is Linux on one of the processors that cwrap traces.
type system struct {
	processor  string // as gcc and qemu name it
	goName     string
	cacheFlags uint64 // those of its libraries in ld.so.cache
}

var systems = map[elf.Machine]system{
	elf.EM_X86_64:  {"x86_64", "amd64", 0x0303},
	elf.EM_AARCH64: {"aarch64", "arm64", 0x0a03},
}

// IsTraceable reports whether a file is for a processor and an ABI that cwrap traces.
func IsTraceable(file *elf.File) bool {
	_, known := systems[file.Machine]
	return known && file.Class == elf.ELFCLASS64 && file.Data == elf.ELFDATA2LSB
}

// ForeignProcessor names the processor of a traceable file that this machine needs an emulator for, or returns "".
func ForeignProcessor(file *elf.File) string {
	if s := systems[file.Machine]; IsTraceable(file) && s.isForeign() {
		return s.processor
	}
	return ""
}

// ForeignProcessorAt is ForeignProcessor for a path. It also returns "" for what cannot be read.
func ForeignProcessorAt(path string) string {
	file, err := Open(path)
	if err != nil {
		return ""
	}
	defer func() { _ = file.Close() }()
	return ForeignProcessor(file)
}

func (s system) isForeign() bool { return s.goName != runtime.GOARCH }

// roots returns the folders that can stand for / in the search: for another processor, first the sysroot that
// qemu-user would take, and last that of Debian's cross compiler.
func (s system) roots() []string {
	if !s.isForeign() {
		return []string{""}
	}
	return slices.Compact([]string{strings.TrimRight(os.Getenv("QEMU_LD_PREFIX"), "/"), "", "/usr/" + s.processor + "-linux-gnu"})
}

// folders returns those in which the distribution puts its libraries.
func (s system) folders() (folders []string) {
	own := "/" + s.processor + "-linux-gnu"
	for _, root := range s.roots() {
		for _, folder := range []string{"/lib" + own, "/usr/lib" + own, "/lib64", "/usr/lib64", "/lib", "/usr/lib"} {
			folders = append(folders, root+folder)
		}
	}
	return folders
}

// rooted puts before each absolute path its twin in the sysroot.
func (s system) rooted(paths []string) (all []string) {
	root := s.roots()[0]
	for _, path := range paths {
		if root != "" && strings.HasPrefix(path, "/") {
			all = append(all, root+path)
		}
		all = append(all, path)
	}
	return all
}

// IsSystemLibrary reports whether a library lies where the distribution puts its own.
func IsSystemLibrary(path string) bool {
	for _, s := range systems {
		if slices.ContainsFunc(s.folders(), func(folder string) bool { return strings.HasPrefix(path, folder+"/") }) {
			return true
		}
	}
	return false
}
