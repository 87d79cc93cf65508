package tracetest

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"cwrap/internal/format/wire"
	"cwrap/internal/trace"
)

const (
	maxContextCalls = 64
	chunkReserve    = 128 // for the chunk's header and its last event, a context included
)

// Stack is a thread's own stack, or a fiber.
type Stack struct {
	serial, fiber uint64
	open          []uint64
}

// Fiber makes a stack with the given C id, for threads to switch to.
func (p *Process) Fiber(id int) *Stack {
	p.serials++
	return &Stack{serial: p.serials, fiber: uint64(id)}
}

// Thread writes the events of one thread, in a lane of its own. Its methods return it, for chaining.
type Thread struct {
	Own *Stack // the stack it starts on

	process  *Process
	tid      int
	lane     uint32
	sequence uint32
	chunk    *chunk
	tick     uint64
	stack    *Stack
	watch    trace.Watch
}

// Thread starts a thread.
func (p *Process) Thread(tid int) *Thread {
	p.builder.lanes++
	own := p.Fiber(0)
	t := &Thread{Own: own, stack: own, process: p, tid: tid, lane: p.builder.lanes}
	t.watch = trace.Watch{Thread: trace.ThreadID{PID: p.pid, TID: tid}, Since: p.builder.tick}
	p.builder.threads = append(p.builder.threads, t)
	return t
}

// Sleep lets time pass, for all threads.
func (t *Thread) Sleep(d time.Duration) *Thread {
	t.process.builder.tick += uint64(d)
	return t
}

// Enter calls a function.
func (t *Thread) Enter(symbol string) *Thread {
	id := t.process.id(symbol)
	delta := t.delta(wire.CallDeltaBits)
	t.chunk.content = binary.LittleEndian.AppendUint32(t.chunk.content, uint32(id<<wire.CallFuncShift|delta<<2|wire.CallTag))
	t.stack.open = append(t.stack.open, id)
	return t
}

// EnterLong calls a function in the long form. Each of the numbers may be 0.
func (t *Thread) EnterLong(symbol string, number, site, returnAddress uint64) *Thread {
	id := t.process.id(symbol)
	t.Op(wire.OpCall, varints(nil, id, number, site, returnAddress))
	t.stack.open = append(t.stack.open, id)
	return t
}

// Exit returns from the innermost call.
func (t *Thread) Exit() *Thread {
	delta := t.delta(wire.ReturnDeltaBits)
	t.chunk.content = binary.LittleEndian.AppendUint16(t.chunk.content, uint16(delta<<1|wire.ReturnTag))
	return t.pop()
}

// Call makes a call that has no callees and takes d.
func (t *Thread) Call(symbol string, d time.Duration) *Thread { return t.Enter(symbol).Sleep(d).Exit() }

// Unwind leaves the innermost call without returning.
func (t *Thread) Unwind() *Thread { return t.Op(wire.OpUnwound, nil).pop() }

// Throw says that an exception of a mangled type is leaving the innermost call, which must end next.
func (t *Thread) Throw(mangled string) *Thread { return t.Op(wire.OpThrown, texts(nil, mangled)) }

func (t *Thread) pop() *Thread {
	t.stack.open = t.stack.open[:len(t.stack.open)-1]
	return t
}

// Message writes a macro's message.
func (t *Thread) Message(kind trace.MessageKind, text string) *Thread {
	return t.Op(wire.OpMessage, texts(varints(nil, uint64(kind)), text))
}

// Values writes captured values.
func (t *Thread) Values(planEntry uint64, data string) *Thread {
	return t.Op(wire.OpValues, texts(varints(nil, planEntry), data))
}

// Name names the thread.
func (t *Thread) Name(name string) *Thread { return t.Op(wire.OpThreadName, texts(nil, name)) }

// Limit says that later calls of the function are not in the trace.
func (t *Thread) Limit(symbol string) *Thread {
	return t.Op(wire.OpLimit, varints(nil, t.process.id(symbol)))
}

// Switch moves the thread to another stack.
func (t *Thread) Switch(s *Stack) *Thread {
	t.delta(0)
	t.stack = s
	t.context()
	return t
}

// Fork returns the only thread of a new process, in which this thread's calls are open.
func (t *Thread) Fork(pid int) *Thread {
	parent := t.process
	p := parent.builder.Process(pid, parent.args...)
	p.parent, p.inherited = parent, len(parent.functions)
	p.functions, p.ids = slices.Clone(parent.functions), maps.Clone(parent.ids)
	t.Op(wire.OpFork, varints(nil, uint64(p.number))).Sleep(1)
	child := p.Thread(pid)
	child.stack.open = slices.Clone(t.stack.open)
	return child
}

// Lose drops the events that write makes, as the flight recorder or damage would.
func (t *Thread) Lose(write func()) *Thread {
	t.chunk = nil
	before := len(t.process.builder.chunks)
	write()
	for _, c := range t.process.builder.chunks[before:] {
		if c.kind == wire.KindEvents && binary.LittleEndian.Uint32(c.content) == t.lane {
			c.kind = 0
		}
	}
	t.chunk = nil
	return t
}

// Op writes any operation.
func (t *Thread) Op(op uint16, content []byte) *Thread {
	t.delta(0)
	t.appendOp(op, content)
	return t
}

func (t *Thread) appendOp(op uint16, content []byte) {
	units := (len(content) + 1) / 2
	length := uint16(min(units, wire.OpLongLength))
	data := binary.LittleEndian.AppendUint16(t.chunk.content, length<<wire.OpLengthShift|op<<wire.OpShift)
	if length == wire.OpLongLength {
		data = binary.LittleEndian.AppendUint32(data, uint32(units))
	}
	t.chunk.content = append(append(data, content...), make([]byte, len(content)%2)...)
}

// delta makes room for an event, and returns the ticks since the last if they fit in so many bits.
func (t *Thread) delta(bits int) uint64 {
	b := t.process.builder
	if t.chunk == nil || len(t.chunk.content) > b.ChunkSize-chunkReserve {
		content := binary.LittleEndian.AppendUint32(make([]byte, 0, 256), t.lane)
		content = binary.LittleEndian.AppendUint32(content, t.sequence)
		b.Chunk(wire.KindEvents, t.process.number, binary.LittleEndian.AppendUint64(content, b.tick))
		t.chunk, t.tick = b.chunks[len(b.chunks)-1], b.tick
		t.sequence++
		t.context()
	}
	delta := b.tick - t.tick
	t.tick = b.tick
	if delta < 1<<bits {
		return delta
	}
	t.appendOp(wire.OpTime, varints(nil, delta))
	return 0
}

func (t *Thread) context() {
	s := t.stack
	innermost := s.open[max(0, len(s.open)-maxContextCalls):]
	content := varints(nil, t.Own.serial, uint64(t.tid), s.serial, s.fiber, uint64(len(s.open)), uint64(len(innermost)))
	t.appendOp(wire.OpContext, varints(content, innermost...))
}

// Skip says that so many calls of the function are left out.
func (t *Thread) Skip(symbol string, calls uint64) *Thread {
	return t.Op(wire.OpSkipped, varints(nil, t.process.id(symbol), calls))
}
