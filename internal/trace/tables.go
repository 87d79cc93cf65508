package trace

import (
	"cmp"
	"slices"
	"strings"

	"cwrap/internal/base/cursor"
	"cwrap/internal/base/naming"
	"cwrap/internal/format/wire"
)

// The chunks that describe processes, modules, functions and counts are read whole, into the Trace's tables.

// process returns the process of that number. If its chunk was lost, its events are still readable.
func (r *Reader) process(number uint32) *process {
	p := r.processes[number]
	if p == nil {
		p = &process{
			Process: &Process{Index: len(r.Processes), number: number}, functions: []uint32{0},
			threads: map[uint64]uint32{}, stacks: map[uint64]*stack{},
		}
		r.processes[number] = p
		r.Processes = append(r.Processes, p.Process)
	}
	return p
}

func (r *Reader) addProcess(c chunk, f *cursor.Cursor) {
	if r.processes[c.process] != nil {
		f.Fail()
		return
	}
	pid := readInt(f)
	parentPID := readInt(f)
	parent := r.processes[uint32(f.Uvarint())]
	inherited := f.Uvarint()
	p := r.process(c.process)
	p.PID, p.ParentPID = pid, parentPID
	if args := f.Text(); args != "" {
		p.Args = strings.Split(strings.TrimSuffix(args, "\x00"), "\x00")
	}
	if f.More() {
		p.Namespace = uint32(f.Uvarint())
	}
	if f.More() {
		p.Flags = f.Uvarint()
	}
	r.giveDistinctPID(p.Process)
	if parent != nil {
		p.parent, p.ForkedFrom = parent, parent.Process
		p.functions = slices.Clip(parent.functions[:1+min(inherited, uint64(len(parent.functions)-1))])
	}
}

func (r *Reader) addModule(c chunk, f *cursor.Cursor) {
	p := r.process(c.process)
	plan := int64(f.Uint(8))
	m := &Module{
		Process: p.Process, chunk: c.offset, process: c.process,
		Path: f.Text(), BuildID: []byte(f.Text()), Bias: f.Uvarint(), Low: f.Uvarint(), High: f.Uvarint(), FirstID: f.Uvarint(),
	}
	count := f.Uvarint()
	// Ids may be skipped where an earlier module's chunk was lost, but that chunk took room in the file.
	nextID, maxSkipped := uint64(len(p.functions)), uint64(min(c.offset, 1<<20))
	if f.Failed() || m.FirstID < nextID || m.FirstID > nextID+maxSkipped {
		f.Fail()
		return
	}
	p.functions = extend(p.functions, int(m.FirstID))
	r.addFunctions(p, f, count)
	m.Functions = slices.Clip(p.functions[m.FirstID:])
	if f.More() {
		r.addLines(m, f)
		m.matchesAt = c.offset + int64(c.size) - 8
	}
	m.Plan = r.readPlan(plan)
	p.Modules = append(p.Modules, m)
	r.modules = append(r.modules, m)
}

func (r *Reader) addLines(m *Module, f *cursor.Cursor) {
	for line := readInt(f); line != 0; line = readInt(f) {
		if index := f.Uvarint(); index < uint64(len(m.Functions)) {
			r.Functions[m.Functions[index]].Line = line
		}
	}
}

// addLocation gives a module the path that it has outside its container.
func (r *Reader) addLocation(_ chunk, f *cursor.Cursor) {
	p, offset, path := r.processes[uint32(f.Uvarint())], int64(f.Uvarint()), f.Text()
	if p == nil || f.Failed() {
		return
	}
	for _, m := range p.Modules {
		if m.chunk == offset {
			m.Path = path
		}
	}
}

func (r *Reader) readPlan(offset int64) []byte {
	canStartChunk := offset >= wire.BlockSize && offset <= r.size-wire.EventsContent && offset%wire.BlockSize == 0
	if r.plans[offset] == nil && canStartChunk {
		if c, _ := r.readChunkHeader(offset); c.kind == wire.KindPlan {
			r.parse(c, func(_ chunk, f *cursor.Cursor) { r.plans[offset] = f.Rest() })
		}
	}
	return r.plans[offset]
}

// addFunctions gives each function an index that an earlier process used for the same symbol and file,
// if there is one that this process has not taken: static functions of one name stay apart, unless they are
// copies from one header.
func (r *Reader) addFunctions(p *process, f *cursor.Cursor, count uint64) {
	taken := make([]bool, len(r.Functions))
	for _, index := range p.functions {
		taken[index] = true
	}
	tried := map[functionKey]int{}
	file := ""
	for range count {
		symbol, name := f.Text(), f.Text()
		file = cmp.Or(f.Text(), file)
		if symbol == "" { // zeros have taken the rest
			f.Fail()
		}
		if f.Failed() {
			return
		}
		header := naming.Header(file)
		key := functionKey{symbol, cmp.Or(header, file)}
		known, i := r.byName[key], tried[key]
		if header != "" {
			i = 0
		}
		for header == "" && i < len(known) && (int(known[i]) >= len(taken) || taken[known[i]]) {
			i++
		}
		if i == len(known) {
			known = append(known, uint32(len(r.Functions)))
			r.byName[key] = known
			r.Functions = append(r.Functions, Function{Symbol: symbol, Name: cmp.Or(name, symbol), File: file})
		}
		tried[key] = i + 1
		p.functions = append(p.functions, known[i])
	}
}

func (r *Reader) addCounts(c chunk, f *cursor.Cursor) {
	functions := r.process(c.process).functions
	first, count := f.Uint(4), f.Uint(4)
	for id := first; id < first+count && !f.Failed(); id++ {
		calls := f.Uint(8)
		if id < uint64(len(functions)) {
			r.Counts[functions[id]] += calls
		} else if calls != 0 {
			r.Counts[0] += calls
		}
	}
}
