package diff

import (
	"fmt"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// maxStoreBytes bounds the memory for distinct subtrees. Real programs repeat themselves, and need little.
const maxStoreBytes = 2 << 30

// A run is one trace, read into the store.
type run struct {
	stacks           []*stackTree
	calls            uint64
	hasMessages      bool
	hasPartialValues bool // some that were compared are cut or opaque
}

type loader struct {
	run
	store *store
	keys  []uint32
	trace *trace.Trace
	compared
	builders []*stackBuilder // by stack
}

// compared says what must be equal, besides the calls.
type compared struct{ values, exceptions bool }

type stackBuilder struct {
	treeBuilder
	stackTree
}

func load(stream *selection.Stream, s *store, keys []uint32, what compared) (*run, error) {
	l := &loader{store: s, keys: keys, trace: stream.Trace, compared: what}
	err := stats.EachBatch(stream, func(events []trace.Event) error {
		l.builders = stats.Extend(l.builders, len(stream.Stacks))
		for i := range events {
			l.add(&events[i])
		}
		if s.bytes() > maxStoreBytes {
			return fmt.Errorf("%s: the calls are too varied to compare within the limit of %d GiB; "+
				"narrow them with --under, --depth or --thread, or use --report", stream.Path, maxStoreBytes>>30)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, b := range l.builders {
		if b != nil && b.innermost().count > 0 {
			b.root = b.close()
			b.name = stats.StackName(stream.Trace, b.id)
			l.stacks = append(l.stacks, &b.stackTree)
		}
	}
	return &l.run, nil
}

func (l *loader) add(e *trace.Event) {
	b := l.builders[e.Stack]
	if b == nil {
		b = &stackBuilder{treeBuilder{store: l.store}, stackTree{id: int(e.Stack)}}
		b.enter(rootKey)
		l.builders[e.Stack] = b
	}
	switch e.Kind {
	case trace.Enter:
		key := l.keys[e.Func]
		if b.entry == 0 {
			b.entry = key
		}
		b.mix[key%uint32(len(b.mix))]++
		b.enter(key)
		if e.Flags&trace.NoStart == 0 {
			l.calls++
		}
	case trace.Exit:
		if e.Flags&trace.NoEnd != 0 {
			b.innermost().ending = unfinished
		} else if e.Flags&trace.Thrown != 0 && l.exceptions {
			b.innermost().ending, b.innermost().result = thrown, l.store.internText(l.trace.Exception(e))
		} else if e.Flags&trace.Unwound != 0 {
			b.innermost().ending = unwound
		}
		b.add(b.close())
	case trace.Message:
		l.hasMessages = true
		if l.values {
			b.addMessage(e.Detail, l.trace.Processor)
			l.hasPartialValues = l.hasPartialValues || e.Detail.IsCaptured && isPartial(e.Detail.Text)
		}
	}
}

func (b *stackBuilder) addMessage(message *trace.Detail, processor *cpu.Processor) {
	text := b.store.internText(withoutAddresses(message.Text, message.IsCaptured, processor))
	call := b.innermost()
	switch {
	case call.function != rootKey && message.Message == trace.Params && call.text == 0:
		call.text = text
	case call.function != rootKey && message.Message == trace.Result && call.result == 0:
		call.result = text
	default:
		b.add(b.store.intern(label{function: messageKey, text: text}, nil, 0))
	}
}
