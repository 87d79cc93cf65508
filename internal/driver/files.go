package driver

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/mapped"
)

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// lowestInherited keeps clear of the small descriptors that make names in MAKEFLAGS even after closing them.
const lowestInherited = 50

// inherit moves a descriptor to one that the programs started from here keep.
func inherit(fd int) (int, error) {
	defer func() { _ = unix.Close(fd) }()
	return unix.FcntlInt(uintptr(fd), unix.F_DUPFD, lowestInherited)
}

func descriptorPath(fd int) string {
	return "/proc/self/fd/" + strconv.Itoa(fd)
}

// inheritedPath returns another name for a file or folder, by which the programs started from here find it.
func inheritedPath(path string) (string, error) {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err == nil {
		fd, err = inherit(fd)
	}
	return descriptorPath(fd), err
}

// inheritedFile returns a path at which the programs started from here find content. Nobody has to delete it.
func inheritedFile(content []byte) (string, error) {
	fd, err := unix.MemfdCreate("cwrap", unix.MFD_CLOEXEC)
	if err == nil {
		fd, err = inherit(fd)
	}
	if err != nil {
		return "", err
	}
	return descriptorPath(fd), os.WriteFile(descriptorPath(fd), content, 0o600)
}

// memoryFile returns an empty file without a name, which is quicker to make than one on a disk.
func memoryFile() (*os.File, error) {
	fd, err := unix.MemfdCreate("cwrap", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("memfd_create", err)
	}
	return os.NewFile(uintptr(fd), "memory"), nil
}

// mapFile reads a file without a copy on the heap. The mapping lasts as long as the process, which is one stage.
func mapFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return nil, err
	}
	return mapped.Read(file, info.Size())
}

// unmap is for a stage that maps more files than a process may have at once.
func unmap(mappings ...[]byte) {
	for _, mapping := range mappings {
		mapped.Release(mapping)
	}
}
