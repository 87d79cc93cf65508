package doctor

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"cwrap/internal/base/archive"
	"cwrap/internal/base/human"
	"cwrap/internal/binary/loader"
)

// Examine prints how much of a file can be traced, and reports whether any of it can.
func Examine(out io.Writer, path string) (canTrace bool, err error) {
	if _, err := os.Lstat(path); err != nil && !strings.Contains(path, "/") {
		if found, err := exec.LookPath(path); err == nil {
			path = found
		}
	}
	p := newPrinter(out)
	if canTrace, err = examine(p, path); err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == path {
			err = pathErr.Err
		}
		return false, errors.New(human.Printable(fmt.Sprintf("%s: %v", path, err)))
	}
	return canTrace, p.err
}

func examine(p *printer, path string) (canTrace bool, err error) {
	head, err := readHead(path)
	switch {
	case err != nil:
		return false, err
	case bytes.HasPrefix(head, []byte(archive.Magic)), bytes.HasPrefix(head, []byte(archive.ThinMagic)):
		return examineArchive(p, path)
	case bytes.HasPrefix(head, []byte("#!")):
		return examineScript(p, path, string(head))
	case !bytes.HasPrefix(head, []byte(elf.ELFMAG)):
		return false, errors.New("not a program, shared library, object or archive")
	}
	file, err := loader.Open(path)
	if err != nil {
		return false, errors.New("an ELF file that is damaged or cut short")
	}
	defer func() { _ = file.Close() }()
	text := file.Section(".text")
	switch {
	case file.Type == elf.ET_REL:
		return showObjects(p, path, []object{readObject(path, file)}), nil
	case file.Type != elf.ET_EXEC && file.Type != elf.ET_DYN:
		return false, errors.New("a core dump or the like, not a program")
	case text != nil && text.Type == elf.SHT_NOBITS:
		return false, errors.New("a debug file; give the program that it belongs to")
	}
	return examineProgram(p, path, new(loader.Loader))
}

// readHead returns enough of a file to hold a libtool wrapper.
func readHead(path string) ([]byte, error) {
	if stat, err := os.Stat(path); err != nil {
		return nil, err
	} else if !stat.Mode().IsRegular() {
		return nil, errors.New("not a regular file")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(io.LimitReader(file, 64<<10))
}

// examineScript goes on to the program that a libtool wrapper runs, with the libraries that it gives it.
func examineScript(p *printer, path, script string) (canTrace bool, err error) {
	_, rest, isWrapper := strings.Cut(script, " - temporary wrapper script for ")
	if !isWrapper {
		return false, errors.New("a script; give the program that it starts")
	}
	name, _, _ := strings.Cut(rest, "\n")
	program := filepath.Join(filepath.Dir(path), name)
	if _, err := os.Stat(program); err != nil {
		return false, fmt.Errorf("a libtool wrapper for %s, which is missing; run make", program)
	}
	_, rest, _ = strings.Cut(script, ` LD_LIBRARY_PATH="`)
	folders, _, _ := strings.Cut(rest, "$LD_LIBRARY_PATH")
	p.heading(path)
	p.finding(info, "script", "a libtool wrapper for "+program)
	return examineProgram(p, program, &loader.Loader{Prefix: strings.TrimSuffix(folders, ":")})
}
