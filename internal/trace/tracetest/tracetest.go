// Package tracetest writes trace files for tests, with no compiler or runtime. One tick is a nanosecond.
//
//	b := tracetest.New()
//	main := b.Process(100, "demo").Thread(100)
//	main.Enter("main").Sleep(5).Call("parse", 20).Exit()
//	path := b.File(t)
//
// All threads share the builder's clock, so events merge in the order they were written,
// provided that time passes between those of different threads.
package tracetest

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"cwrap/internal/format/wire"
)

const startTick = 1_000_000

// Builder collects a trace. Set its fields before the first event.
type Builder struct {
	Flags       uint32 // the header's: wire.FlagNoTime and the like
	Lost        uint64
	Overwritten uint64
	Closed      bool // by cwrap record, which counts the chunks
	ChunkSize   int  // of events chunks: a multiple of 4096

	tick        uint64
	processes   []*Process
	chunks      []*chunk // all but those that describe processes
	lanes       uint32
	threads     []*Thread
	periodStart uint64 // of the next chunk of waits; 0 if the trace has none
}

type chunk struct {
	kind, process uint32
	content       []byte
}

// New returns an empty trace.
func New() *Builder { return &Builder{ChunkSize: 64 << 10, tick: startTick} }

// Function describes a function. Name and File may be empty.
type Function struct{ Symbol, Name, File string }

// Process is a traced process with one module.
type Process struct {
	builder   *Builder
	number    uint32
	pid       int
	args      []string
	parent    *Process
	inherited int
	functions []Function
	ids       map[string]uint64
	serials   uint64
}

// Process starts a process.
func (b *Builder) Process(pid int, args ...string) *Process {
	p := &Process{builder: b, number: uint32(len(b.processes) + 1), pid: pid, args: args, ids: map[string]uint64{}}
	b.processes = append(b.processes, p)
	return p
}

// Define adds a function, which events then name by its symbol. Others are defined when first called, in "test.c".
func (p *Process) Define(f Function) *Process {
	p.functions = append(p.functions, f)
	p.ids[f.Symbol] = uint64(len(p.functions))
	return p
}

func (p *Process) id(symbol string) uint64 {
	if p.ids[symbol] == 0 {
		p.Define(Function{Symbol: symbol, File: "test.c"})
	}
	return p.ids[symbol]
}

// Count stores a function's number of calls, and makes this a trace of counts only.
func (p *Process) Count(symbol string, calls uint64) *Process {
	p.builder.Flags |= wire.FlagCounts
	content := binary.LittleEndian.AppendUint32(nil, uint32(p.id(symbol)))
	content = binary.LittleEndian.AppendUint32(content, 1)
	p.builder.Chunk(wire.KindCounts, p.number, binary.LittleEndian.AppendUint64(content, calls))
	return p
}

// End says how the process ended.
func (p *Process) End(status, signal int) {
	p.builder.Chunk(wire.KindEnd, 0, varints(nil, uint64(p.pid), uint64(status), uint64(signal)))
}

// Chunk adds a chunk of any kind.
func (b *Builder) Chunk(kind, process uint32, content []byte) {
	b.chunks = append(b.chunks, &chunk{kind, process, content})
}

func (p *Process) describe() []*chunk {
	var parentPID, parent uint64
	if p.parent != nil {
		parentPID, parent = uint64(p.parent.pid), uint64(p.parent.number)
	}
	process := varints(nil, uint64(p.pid), parentPID, parent, uint64(p.inherited))
	process = texts(process, strings.Join(p.args, "\x00")+"\x00")
	own := p.functions[p.inherited:]
	module := texts(make([]byte, 8), "/bin/test", "")
	module = varints(module, 0, 0x1000, 0x100000, uint64(p.inherited+1), uint64(len(own)))
	for _, f := range own {
		module = texts(module, f.Symbol, f.Name, f.File)
	}
	return []*chunk{{wire.KindProcess, p.number, process}, {wire.KindModule, p.number, module}}
}

// Bytes returns the file's content.
func (b *Builder) Bytes() []byte {
	var chunks []*chunk
	for _, p := range b.processes {
		chunks = append(chunks, p.describe()...)
	}
	file := make([]byte, wire.BlockSize)
	var written uint64
	for _, c := range append(chunks, b.chunks...) {
		if c.kind != 0 {
			file = c.appendTo(file)
			written++
		}
	}
	le := binary.LittleEndian
	copy(file, wire.Magic)
	le.PutUint32(file[wire.HeaderVersion:], wire.Version)
	le.PutUint32(file[wire.HeaderFlags:], b.Flags)
	le.PutUint64(file[wire.HeaderEnd:], uint64(len(file)))
	le.PutUint64(file[wire.HeaderLost:], b.Lost)
	le.PutUint64(file[wire.HeaderOverwritten:], b.Overwritten)
	le.PutUint64(file[wire.HeaderTickRate:], uint64(time.Second))
	le.PutUint64(file[wire.HeaderStartTick:], startTick)
	le.PutUint32(file[wire.HeaderProcesses:], uint32(len(b.processes)))
	le.PutUint32(file[wire.HeaderLanes:], b.lanes)
	if b.periodStart != 0 {
		le.PutUint32(file[wire.HeaderWaits:], wire.WaitsNoted)
	}
	if b.Closed {
		le.PutUint64(file[wire.HeaderChunks:], written)
	}
	return file
}

func (c *chunk) appendTo(file []byte) []byte {
	used := wire.ChunkContent + len(c.content)
	size := (used + wire.BlockSize - 1) / wire.BlockSize * wire.BlockSize
	file = append(file, wire.ChunkMagic...)
	for _, field := range []uint32{c.kind, uint32(size), c.process, uint32(used), 0} {
		file = binary.LittleEndian.AppendUint32(file, field)
	}
	return append(append(file, c.content...), make([]byte, size-used)...)
}

// File writes the trace to a temporary file, and returns its path.
func (b *Builder) File(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "test.trace")
	if err := os.WriteFile(path, b.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func varints(data []byte, values ...uint64) []byte {
	for _, v := range values {
		data = binary.AppendUvarint(data, v)
	}
	return data
}

func texts(data []byte, values ...string) []byte {
	for _, s := range values {
		data = append(varints(data, uint64(len(s))), s...)
	}
	return data
}
