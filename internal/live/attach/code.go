package attach

import (
	"debug/elf"
	"encoding/binary"
	"io"
	"os"
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/opencalls"
	"cwrap/internal/live/proc"
)

// processCode reads what unwinding needs from a process's memory, since the files may be gone or in a container.
type processCode struct {
	tid          int // of any live thread
	memory       *os.File
	regions      []region
	instrumented []module
	byRegion     map[uint64]*opencalls.Module
	byBias       map[uint64]*opencalls.Module
	objects      []moduleObjects // only with --args
}

func openCode(pid int) (_ *processCode, err error) {
	c := &processCode{byBias: map[uint64]*opencalls.Module{}}
	threads := proc.Threads(pid)
	live := slices.IndexFunc(threads, func(tid int) bool { return !hasEnded(proc.Status(tid, "State")) })
	if live < 0 {
		return nil, errGone
	}
	c.tid = threads[live]
	c.memory, err = os.Open(proc.Path(c.tid, "mem"))
	return c, err
}

// refresh looks for the modules again, and reads those that are instrumented.
func (c *processCode) refresh() (err error) {
	c.byRegion = map[uint64]*opencalls.Module{}
	if c.regions, err = readRegions(c.tid); err != nil {
		return err
	}
	c.instrumented, err = findModules(c.memory, c.regions)
	for _, m := range c.instrumented {
		c.moduleAt(m.Control)
	}
	return err
}

func (c *processCode) read(address uint64, size int) []byte {
	data := make([]byte, size)
	n, _ := c.memory.ReadAt(data, int64(address)) // a short result tells
	return data[:n]
}

// process returns a view for one look at a thread. It reads each page of the stack once.
func (c *processCode) process() opencalls.Process {
	const pageSize, wordSize = 4096, 8
	pages := map[uint64][]byte{}
	return opencalls.Process{Processor: processor, ModuleAt: c.moduleAt, Read: func(address uint64) (uint64, bool) {
		page, offset := address/pageSize*pageSize, address%pageSize
		if pages[page] == nil {
			pages[page] = c.read(page, pageSize+wordSize)
		}
		if offset+wordSize > uint64(len(pages[page])) {
			return 0, false
		}
		return binary.LittleEndian.Uint64(pages[page][offset:]), true
	}}
}

func (c *processCode) moduleAt(address uint64) *opencalls.Module {
	i, found := slices.BinarySearchFunc(c.regions, address, func(r region, address uint64) int {
		if r.holds(address) {
			return 0
		} else if r.Start < address {
			return -1
		}
		return 1
	})
	if !found || !c.regions[i].IsExecutable() {
		return nil
	}
	m, ok := c.byRegion[c.regions[i].Start]
	if !ok {
		m = c.findModule(address, i)
		c.byRegion[c.regions[i].Start] = m
	}
	return m
}

func segmentAt(file *elf.File, address uint64) *elf.Prog {
	for _, p := range file.Progs {
		if p.Type == elf.PT_LOAD && address-p.Vaddr < p.Filesz {
			return p
		}
	}
	return nil
}

func (c *processCode) findModule(address uint64, index int) *opencalls.Module {
	for _, m := range c.instrumented {
		if segmentAt(m.file, address-m.bias) != nil {
			return c.load(m, true)
		}
	}
	code := c.regions[index]
	for _, first := range slices.Backward(c.regions[:index+1]) {
		if first.Inode != code.Inode || first.Offset != 0 || code.Inode == 0 && first != code {
			continue
		}
		file, bias, ok := openLoaded(c.memory, first)
		if !ok {
			continue
		}
		if p := segmentAt(file, address-bias); p != nil && p.Off+address-bias-p.Vaddr == code.Offset+address-code.Start {
			return c.load(module{file: file, bias: bias, isProgram: first.hasProgramHeaders}, false)
		}
	}
	return nil
}

func (c *processCode) load(m module, isInstrumented bool) *opencalls.Module {
	if loaded, ok := c.byBias[m.bias]; ok {
		return loaded
	}
	var sites *image.Image
	if isInstrumented {
		var err error
		if sites, err = image.Read(m.file); err != nil {
			return nil // its frames end the stack, which is told
		}
	}
	var data []byte
	start := c.callFramesOf(m)
	if p := segmentAt(m.file, start); start != 0 && p != nil {
		data = c.read(m.bias+start, int(p.Vaddr+p.Filesz-start))
	}
	c.byBias[m.bias] = opencalls.NewModule(c.read, debuginfo.ReadCallFrames(processor, data, m.bias+start), sites, m.bias)
	return c.byBias[m.bias]
}

// callFramesOf returns the address of .eh_frame in the module's file, or 0.
func (c *processCode) callFramesOf(m module) uint64 {
	const relative32, pointerOffset = 0x1b, 4
	for _, p := range m.file.Progs {
		var head [pointerOffset]byte
		if p.Type != elf.PT_GNU_EH_FRAME {
			continue
		}
		if _, err := io.ReadFull(p.Open(), head[:]); err == nil && head[1] == relative32 {
			if start, err := follow(c.memory, m.bias+p.Vaddr+pointerOffset); err == nil {
				return start - m.bias
			}
		}
	}
	if !m.isProgram {
		return 0
	}
	// A static program has no header for it.
	file, err := elf.Open(proc.Path(c.tid, "exe"))
	if err != nil {
		return 0
	}
	defer func() { _ = file.Close() }()
	if section := file.Section(".eh_frame"); section != nil {
		return section.Addr
	}
	return 0
}
