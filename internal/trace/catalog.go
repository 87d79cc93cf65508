package trace

import (
	"cmp"
	"io"
	"slices"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/framing"
	"cwrap/internal/format/wire"
)

// A packed trace keeps the recorded file's header, and its chunks other than events, as they were. What a Reader learns only
// from the events, such as the threads, is in tables. Both are written as they come and all again at the end, so that
// neither a cut nor one damaged frame takes them.

// rename is a thread's new name.
type rename struct {
	event  uint64 // the number of events before it
	thread uint32
	name   string
}

func (r *Reader) nameThread(thread uint32, name string) {
	if r.isPacking && name != r.Threads[thread].Name {
		r.renames = append(r.renames, rename{thread: thread, name: name})
	}
	r.Threads[thread].Name = name
}

// keptChunk is a chunk that a packed trace keeps as it is.
type keptChunk struct {
	chunk
	functions int // how many there are once it has been added
}

// tableSizes says how much of each table has been written.
type tableSizes struct{ threads, stacks, exceptions, renames int }

func (r *Reader) tableSizes() tableSizes {
	return tableSizes{len(r.Threads), len(r.Stacks), len(r.exceptions), len(r.renames)}
}

func appendList[T any](b []byte, all []T, from int, appendOne func([]byte, T) []byte) []byte {
	b = appendNumbers(b, uint64(from), uint64(len(all)-from))
	for _, one := range all[from:] {
		b = appendOne(b, one)
	}
	return b
}

// readList adds to a table, unless the part before has been lost.
func readList[T any](f *cursor.Cursor, all []T, readOne func() T) []T {
	if f.Uvarint() != uint64(len(all)) {
		f.Fail()
	}
	for range readCount(f, 1) {
		if one := readOne(); !f.Failed() {
			all = append(all, one)
		}
	}
	return all
}

func (r *Reader) appendTables(b []byte, from tableSizes) []byte {
	b = appendList(b, r.Threads, from.threads, func(b []byte, t *Thread) []byte {
		return appendNumbers(b, uint64(t.Process.number), uint64(uint32(t.TID)))
	})
	b = appendList(b, r.Stacks, from.stacks, func(b []byte, s *Stack) []byte {
		return appendNumbers(b, uint64(s.Process.number), uint64(s.Thread), uint64(uint32(s.Fiber)))
	})
	b = appendList(b, r.exceptions, from.exceptions, appendText)
	return appendList(b, r.renames, from.renames, func(b []byte, n rename) []byte {
		return appendText(appendNumbers(b, n.event, uint64(n.thread)), n.name)
	})
}

func (r *Reader) readTables(f *cursor.Cursor) {
	r.Threads = readList(f, r.Threads, func() *Thread {
		return &Thread{Process: r.process(uint32(f.Uvarint())).Process, TID: readInt(f)}
	})
	r.Stacks = readList(f, r.Stacks, func() *Stack {
		return &Stack{Process: r.process(uint32(f.Uvarint())).Process, Thread: readIndex(f, len(r.Threads)), Fiber: readInt(f)}
	})
	r.exceptions = readList(f, r.exceptions, f.Text)
	r.renames = readList(f, r.renames, func() rename { return rename{f.Uvarint(), readIndex(f, len(r.Threads)), f.Text()} })
}

// appendFindings adds what is known only once all events have been read.
func (r *Reader) appendFindings(b []byte) []byte {
	var limited []uint64
	for id, function := range r.Functions {
		if function.Limited {
			limited = append(limited, uint64(id))
		}
	}
	b = appendNumbers(appendNumbers(b, uint64(len(limited))), limited...)
	b = appendNumbers(b, bit(r.Snapshot != nil && r.Snapshot.LacksStart), uint64(r.Damaged))
	return appendList(b, r.Damage, 0, func(b []byte, d Damage) []byte { return appendText(appendNumbers(b, uint64(d.Offset)), d.Reason) })
}

func (r *Reader) readFindings(f *cursor.Cursor) {
	for range readCount(f, 1) {
		if id := readIndex(f, len(r.Functions)); id != 0 {
			r.Functions[id].Limited = true
		}
	}
	if lacksStart := f.Uvarint() != 0; r.Snapshot != nil {
		r.Snapshot.LacksStart = lacksStart
	}
	places := int(min(f.Uvarint(), 1<<30))
	known := readList(f, nil, func() Damage { return Damage{int64(f.Uvarint()), f.Text()} })
	for _, d := range known {
		r.damage(d.Offset, d.Reason+", before the trace was packed")
	}
	r.Damaged += max(0, places-len(known))
}

// keptChunks stands in for the recorded file, as far as a packed trace keeps it. It expands a chunk when that is read.
type keptChunks struct {
	file      framing.File
	header    []byte
	copies    [][]framing.Head // of each chunk, the latest first; in order of the chunks' old offsets, which are the keys
	damaged   func(framing.Head, error)
	expander  framing.Expander
	cached    int // one more than the index of the chunk in data
	data      []byte
	functions uint64 // of that chunk
}

func newKeptChunks(file framing.File, heads []framing.Head, damaged func(framing.Head, error)) *keptChunks {
	k := &keptChunks{file: file, damaged: damaged}
	heads = slices.Clone(heads)
	slices.SortFunc(heads, func(a, b framing.Head) int { return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(b.Offset, a.Offset)) })
	for i, h := range heads {
		if i == 0 || h.Key != heads[i-1].Key {
			k.copies = append(k.copies, nil)
		}
		k.copies[len(k.copies)-1] = append(k.copies[len(k.copies)-1], h)
	}
	return k
}

// load returns the chunk that was at or before an offset, or nil.
func (k *keptChunks) load(offset int64) (data []byte, start int64) {
	index, isExact := slices.BinarySearchFunc(k.copies, uint64(offset), func(c []framing.Head, key uint64) int { return cmp.Compare(c[0].Key, key) })
	if !isExact {
		index--
	}
	if index < 0 {
		return nil, 0
	}
	if k.cached != index+1 {
		k.cached, k.data = index+1, nil
		for _, h := range k.copies[index] {
			sections, err := k.expander.Read(k.file, h)
			if err == nil && len(sections) >= 2 {
				k.data, k.functions = sections[0], cursor.New(sections[1]).Uvarint()
				break
			}
			k.damaged(h, cmp.Or(err, framing.ErrDamaged))
		}
	}
	return k.data, int64(k.copies[index][0].Key)
}

// ReadAt gives zeros for what was not kept.
func (k *keptChunks) ReadAt(p []byte, offset int64) (int, error) {
	data, start := k.header, int64(0)
	if offset >= wire.BlockSize {
		data, start = k.load(offset)
	}
	if offset < 0 {
		return 0, io.EOF
	}
	clear(p[copy(p, data[min(offset-start, int64(len(data))):]):])
	return len(p), nil
}
