package debuginfo

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"debug/elf"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"cwrap/internal/base/cursor"
)

var systemDebugFolder = "/usr/lib/debug"

const (
	noteBuildID = 3
	// MaxIDSize is the length at which an ID is cut. It is what a GSYM header has room for.
	MaxIDSize = 20
)

// BuildID returns the file's GNU build id, or nil.
func BuildID(file *elf.File) []byte {
	for _, section := range file.Sections {
		if section.Type != elf.SHT_NOTE {
			continue
		}
		for notes := cursor.New(sectionData(section)); notes.More(); {
			nameSize, size, kind := notes.Uint(4), notes.Uint(4), notes.Uint(4)
			name, content := notes.Bytes((nameSize+3)&^3), notes.Bytes(size)
			if kind == noteBuildID && string(name) == "GNU\x00" {
				return content
			}
			notes.Bytes(-size & 3)
		}
	}
	return nil
}

func identity(file *elf.File) []byte {
	if id := BuildID(file); len(id) > 0 {
		return id[:min(len(id), MaxIDSize)]
	}
	// Stripping changes the headers, and none of these sections.
	hash := sha256.New()
	for _, section := range file.Sections {
		if section.Flags&elf.SHF_ALLOC != 0 && section.Type == elf.SHT_PROGBITS {
			hash.Write(sectionData(section))
		}
	}
	return hash.Sum(nil)[:MaxIDSize]
}

// debugLink returns the name and checksum that objcopy --add-gnu-debuglink stored.
func debugLink(file *elf.File) (name string, checksum uint32, ok bool) {
	link := cursor.New(sectionData(file.Section(".gnu_debuglink")))
	name = link.CString()
	link.Bytes(-link.Offset() & 3)
	checksum = uint32(link.Uint(4))
	return name, checksum, !link.Failed()
}

func (b *Binary) findDebugFile(candidates []string) {
	for _, paths := range [][]string{candidates, b.usualDebugFiles()} {
		for _, path := range paths {
			if b.UseDebugFile(path) == nil {
				return
			}
		}
	}
}

func (b *Binary) usualDebugFiles() []string {
	paths := []string{pathByBuildID(BuildID(b.ELF)), b.Path + ".debug"}
	name, _, linked := debugLink(b.ELF)
	if !linked {
		return paths
	}
	folder := filepath.Dir(realPath(b.Path))
	return append(paths, filepath.Join(folder, name), filepath.Join(folder, ".debug", name),
		filepath.Join(systemDebugFolder, folder, name))
}

// pathByBuildID returns where the system keeps the debug file with an id, or "".
func pathByBuildID(id []byte) string {
	if len(id) < 2 {
		return ""
	}
	return filepath.Join(systemDebugFolder, ".build-id", hex.EncodeToString(id[:1]), hex.EncodeToString(id[1:])+".debug")
}

// realPath returns the absolute path without symbolic links, or else the path as it is.
func realPath(path string) string {
	resolved, err := filepath.EvalSymlinks(path)
	if err == nil {
		resolved, err = filepath.Abs(resolved)
	}
	if err != nil {
		return path
	}
	return resolved
}

// readFirst tries the paths in turn. If none serves, it tells why the first that exists did not, or else that the usual one is missing.
func readFirst[T any](paths []string, usual string, read func(path string) (*T, error)) (*T, error) {
	var problem error
	for _, path := range paths {
		found, err := read(path)
		if err == nil {
			return found, nil
		}
		if problem == nil && !errors.Is(err, fs.ErrNotExist) {
			problem = fmt.Errorf("%s: %w", path, err)
		}
	}
	return nil, cmp.Or(problem, fmt.Errorf("%s is missing", usual))
}

// readCompanion reads a file that debug information names. isWanted may be nil. The error does not name the file.
func readCompanion(path string, start uint64, isWanted func(*elf.File) bool) (*store, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() { // opening a pipe would wait for ever
		return nil, ErrNotELF
	}
	file, err := elf.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err
	} else if err != nil {
		return nil, ErrNotELF
	}
	defer func() { _ = file.Close() }()
	if isWanted != nil && !isWanted(file) {
		return nil, errOtherBuild
	}
	s, err := readStore(file, start)
	if err != nil {
		return nil, damaged(err)
	}
	return s, nil
}

// UseDebugFile takes the debug information from a separate file or an unstripped copy. It refuses one that
// belongs to another build, and must come before Load.
func (b *Binary) UseDebugFile(path string) error {
	file, err := b.openELF(path)
	if err != nil {
		return err
	}
	if id := identity(file); !bytes.Equal(id, b.ID) && !b.linksTo(path) {
		return fmt.Errorf("%s is for build %x, but %s is build %x", path, id, b.Path, b.ID)
	}
	if !hasDWARF(file) {
		return fmt.Errorf("%s: %w", path, ErrNoDebugInfo)
	}
	b.debug, b.debugPath = file, path
	b.symbols, b.byName, b.frames = nil, nil, nil // they were read from the other file
	return nil
}

// linksTo matches a debug file by its checksum, for a binary that has no build id.
func (b *Binary) linksTo(path string) bool {
	_, checksum, linked := debugLink(b.ELF)
	if !linked || BuildID(b.ELF) != nil {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	hash := crc32.NewIEEE()
	_, err = io.Copy(hash, file)
	return err == nil && hash.Sum32() == checksum
}
