package attach

import (
	"debug/elf"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"
	"unsafe"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/image"
	"cwrap/internal/format/layout"
	"cwrap/internal/live/proc"
)

type region struct {
	proc.Region
	hasProgramHeaders bool // the executable's
}

func (r region) holds(address uint64) bool { return r.Start <= address && address < r.End }
func (r region) isPrivate() bool           { return r.Permissions[3] == 'p' }

// mayStartModule allows for programs that move their code to other memory, as is done for huge pages.
func (r region) mayStartModule() bool {
	return r.Inode != 0 && r.Offset == 0 && r.isPrivate() || r.IsExecutable() || r.hasProgramHeaders
}

func readRegions(tid int) ([]region, error) {
	found, err := proc.Regions(tid)
	headers := programHeaders(tid)
	regions := make([]region, len(found))
	for i, r := range found {
		regions[i].Region = r
		regions[i].hasProgramHeaders = regions[i].holds(headers)
	}
	return regions, err
}

// programHeaders returns the address of the executable's, or 0.
func programHeaders(tid int) uint64 {
	const atPHDR, entrySize = 3, 16
	vector, _ := os.ReadFile(proc.Path(tid, "auxv"))
	for ; len(vector) >= entrySize; vector = vector[entrySize:] {
		if binary.LittleEndian.Uint64(vector) == atPHDR {
			return binary.LittleEndian.Uint64(vector[entrySize/2:])
		}
	}
	return 0
}

// module is an instrumented executable or library in a process.
type module struct {
	image.Note // at its addresses in the process
	file       *elf.File
	bias       uint64
	isProgram  bool
}

// Offsets in struct cwrap_module.
const (
	moduleServices = 8
	moduleHeader   = 24
)

var errSharedCode = errors.New("its code is in shared memory, where switching tracing on would change it for other processes too")

var errOtherProcessor = errors.New("its program is for another processor, and cwrap cannot attach through an emulator; " +
	"start it with cwrap run or record")

// findModules reads the modules from the process's memory, since the files may have been rebuilt since it started.
func findModules(memory io.ReaderAt, regions []region) ([]module, error) {
	var modules []module
	var foreign error
	for _, first := range regions {
		if !first.mayStartModule() {
			continue
		}
		file, bias, ok := openLoaded(memory, first)
		if !ok {
			continue
		}
		note, err := image.ReadNote(file)
		if errors.Is(err, image.ErrNotInstrumented) || errors.Is(err, errNotLoaded) {
			continue
		} else if err != nil {
			return nil, err
		}
		if cpu.OfFile(file) != processor {
			foreign = errOtherProcessor
			continue
		}
		m := module{image.Note{Address: note.Address + bias, Control: note.Control + bias}, file, bias, first.hasProgramHeaders}
		code := slices.IndexFunc(regions, func(r region) bool { return r.holds(m.Control) && r.IsExecutable() })
		// A program may map a binary just to read it, and a small file's first page is mapped once per segment.
		if code < 0 || !m.isMappedFrom(first, regions[code]) && !m.knowsItsHeader(memory, first.Start) {
			continue
		}
		if !regions[code].isPrivate() {
			return nil, errSharedCode
		}
		modules = append(modules, m)
	}
	if len(modules) == 0 {
		return nil, foreign
	}
	return modules, nil
}

// openLoaded reads the ELF file that starts in a region, if one does.
func openLoaded(memory io.ReaderAt, first region) (_ *elf.File, bias uint64, ok bool) {
	loaded := &loadedFile{memory: memory, first: first}
	file, err := elf.NewFile(loaded)
	if err != nil {
		return nil, 0, false
	}
	load := slices.IndexFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_LOAD })
	if load < 0 {
		return nil, 0, false
	}
	loaded.segments, loaded.bias = file.Progs, first.Start-(file.Progs[load].Vaddr-file.Progs[load].Off)
	return file, loaded.bias, true
}

// isMappedFrom reports whether the runtime's code is where loading the first region's file would put it.
func (m module) isMappedFrom(first, code region) bool {
	linked := m.Control - m.bias
	return code.Inode != 0 && code.Inode == first.Inode && slices.ContainsFunc(m.file.Progs, func(p *elf.Prog) bool {
		return p.Type == elf.PT_LOAD && linked-p.Vaddr < p.Filesz && code.Offset+m.Control-code.Start == p.Off+linked-p.Vaddr
	})
}

// knowsItsHeader reports whether the module's data has been relocated for an ELF header at this address.
func (m module) knowsItsHeader(memory io.ReaderAt, address uint64) bool {
	var header uint64
	state, err := m.state(memory)
	return err == nil && readAt(memory, state+moduleHeader, &header) == nil && header == address
}

// state returns the address of the module's struct cwrap_module.
func (m module) state(memory io.ReaderAt) (uint64, error) {
	return follow(memory, m.Address+4*layout.NoteModule)
}

// follow returns the address that a 32-bit offset from its own place points to.
func follow(memory io.ReaderAt, field uint64) (uint64, error) {
	var offset int32
	err := readAt(memory, field, &offset)
	return field + uint64(int64(offset)), err
}

var errNotLoaded = errors.New("that part of the file is not in memory")

// loadedFile shows a mapped ELF file as a file without sections. Until it is told the segments it shows only the
// start, where linkers put the notes.
type loadedFile struct {
	memory   io.ReaderAt
	first    region
	segments []*elf.Prog
	bias     uint64
}

func (f *loadedFile) address(offset, size uint64) (_ uint64, ok bool) {
	for _, p := range f.segments {
		if p.Type == elf.PT_LOAD && offset-p.Off < p.Filesz && offset-p.Off+size <= p.Filesz {
			return f.bias + p.Vaddr + offset - p.Off, true
		}
	}
	return f.first.Start + offset, offset+size <= f.first.End-f.first.Start
}

func (f *loadedFile) ReadAt(data []byte, offset int64) (int, error) {
	address, ok := f.address(uint64(offset), uint64(len(data)))
	if offset < 0 || !ok {
		return 0, errNotLoaded
	}
	n, err := f.memory.ReadAt(data, int64(address))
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
