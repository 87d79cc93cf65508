package attach

import (
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unsafe"

	"cwrap/internal/binary/image"
	"cwrap/internal/live/proc"
)

// region is a line of /proc/PID/maps.
type region struct {
	start, end, offset uint64
	permissions        string
	device             string
	inode              uint64
	isMainStack        bool
}

func readRegions(tid int) ([]region, error) {
	maps, err := os.ReadFile(proc.Path(tid, "maps"))
	if err != nil {
		return nil, err
	}
	var regions []region
	for line := range strings.Lines(string(maps)) {
		r := region{isMainStack: strings.HasSuffix(line, " [stack]\n")}
		if _, err := fmt.Sscanf(line, "%x-%x %s %x %s %d", &r.start, &r.end, &r.permissions, &r.offset, &r.device, &r.inode); err != nil {
			return nil, fmt.Errorf("reading the process's memory map: %w", err)
		}
		regions = append(regions, r)
	}
	return regions, nil
}

// findModules returns the notes of the instrumented modules, at their addresses in the process.
// It reads them from its memory, since the files may have been rebuilt since it started.
func findModules(memory io.ReaderAt, regions []region) ([]image.Note, error) {
	var notes []image.Note
	for i, first := range regions {
		if first.inode == 0 || first.offset != 0 || first.permissions[3] != 'p' {
			continue
		}
		file, err := elf.NewFile(loadedFile{memory, first})
		if err != nil {
			continue
		}
		load := slices.IndexFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_LOAD })
		note, err := image.ReadNote(file)
		if load < 0 || errors.Is(err, image.ErrNotInstrumented) || errors.Is(err, errNotLoaded) {
			continue
		} else if err != nil {
			return nil, err
		}
		bias := first.start - (file.Progs[load].Vaddr - file.Progs[load].Off)
		note.Address += bias
		note.Control += bias
		// A program may map a binary just to read it, and a small file's first page is mapped once per segment.
		if isMappedExecutable(regions[i:], note.Control, note.Control-bias, file) {
			notes = append(notes, note)
		}
	}
	return notes, nil
}

// isMappedExecutable reports whether the code that a file has at a link-time address is executable at the given one.
func isMappedExecutable(regions []region, address, linked uint64, file *elf.File) bool {
	segment := slices.IndexFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_LOAD && linked-p.Vaddr < p.Filesz })
	return segment >= 0 && slices.ContainsFunc(regions, func(r region) bool {
		p := file.Progs[segment]
		isExecutable := r.start <= address && address < r.end && r.permissions[2] == 'x'
		isSameCode := r.inode == regions[0].inode && r.offset+address-r.start == p.Off+linked-p.Vaddr
		return isExecutable && isSameCode
	})
}

var errNotLoaded = errors.New("that part of the file is not in memory")

// loadedFile shows the start of a mapped ELF file, where linkers put the notes, as a file without sections.
type loadedFile struct {
	memory io.ReaderAt
	first  region
}

func (f loadedFile) ReadAt(data []byte, offset int64) (int, error) {
	if offset < 0 || uint64(offset)+uint64(len(data)) > f.first.end-f.first.start {
		return 0, errNotLoaded
	}
	n, err := f.memory.ReadAt(data, int64(f.first.start)+offset)
	if err != nil {
		return n, errNotLoaded
	}
	var h elf.Header64
	for _, field := range [][2]uintptr{{unsafe.Offsetof(h.Shoff), unsafe.Offsetof(h.Flags)}, {unsafe.Offsetof(h.Shnum), unsafe.Sizeof(h)}} {
		from, to := max(int64(field[0])-offset, 0), min(int64(field[1])-offset, int64(n))
		if from < to {
			clear(data[from:to])
		}
	}
	return n, nil
}
