// Package tree prints events as the indented lines of `cwrap run` and `cwrap replay`.
//
// A call's line is held back until its thread's next event shows whether the call has anything
// inside: parameters, notes and the result then fold into the line, and so does an empty call's end.
package tree

import (
	"errors"
	"hash/maphash"
	"io"
	"slices"
	"strings"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/base/naming"
	"cwrap/internal/trace"
)

// Options say how the lines look.
type Options struct {
	Colour     bool
	Time       bool // a column of durations
	Timestamps bool // a column that says when each call began
	Collapse   bool // fold calls that repeat

	// Values spells a Values event, and tells whether it is a result. Without it, such events are left out.
	Values func(*trace.Event) (text string, isResult bool)
	// Where, if set, returns what an Enter's line says about places in the source, or "".
	Where func(*trace.Event) string
}

const (
	bufferSize = 64 << 10
	// holdTime is how far other threads' lines may get ahead of a line that is held back.
	holdTime = time.Millisecond
)

// Printer writes the lines. After a failed write it writes nothing more, and Flush and Close return the error.
type Printer struct {
	options Options
	trace   *trace.Trace
	w       io.Writer
	err     error
	out     []byte
	style   style
	names   []naming.Name // by function, escaped when first needed
	stacks  []*stack
	threads []*thread

	current          *thread // of the latest event
	threaded         bool
	holders          []*thread // those that may hold something back
	nextOverdueCheck time.Duration
	collapser        *collapser
}

// thread holds what has not been printed of its innermost call.
type thread struct {
	index     uint32
	label     []byte // the prefix of its lines
	announced string // its name at that time
	isHolder  bool

	stack     *stack
	since     time.Duration
	holding   bool // the call's opening line
	notes     []byte
	result    []byte
	hasResult bool
}

// stack holds the open calls of a trace.Stack.
type stack struct {
	index      uint32
	fiber      int
	calls      []call
	unfinished []call // innermost first
	lastEvent  time.Duration
	lastThread uint32
}

type call struct {
	function uint32
	flags    trace.Flags
	number   uint64
	start    time.Duration
	params   string
	where    string
}

// NewPrinter returns a Printer for the events of t, which may still be growing.
func NewPrinter(w io.Writer, t *trace.Trace, options Options) *Printer {
	p := &Printer{options: options, trace: t, w: w, out: make([]byte, 0, 2*bufferSize)}
	if options.Colour {
		p.style = colours()
	}
	if options.Collapse {
		p.collapser = &collapser{printer: p, seed: maphash.MakeSeed()}
	}
	return p
}

// Print takes the next events. It returns an error once a write has failed.
func (p *Printer) Print(events []trace.Event) error {
	for i := range events {
		if p.collapser != nil {
			p.collapser.add(&events[i])
		} else {
			p.event(&events[i])
		}
	}
	return p.err
}

// PrintAll prints the batches that next returns until io.EOF, and then closes the Printer.
func (p *Printer) PrintAll(next func() ([]trace.Event, error)) error {
	for {
		events, err := next()
		if errors.Is(err, io.EOF) {
			return p.Close()
		} else if err != nil {
			return errors.Join(err, p.Close())
		}
		if err := p.Print(events); err != nil {
			return err
		}
	}
}

// Flush writes the lines that are complete.
func (p *Printer) Flush() error {
	if p.err == nil && len(p.out) > 0 {
		_, p.err = p.w.Write(p.out)
	}
	p.out = p.out[:0]
	return p.err
}

// Release stops holding lines back, for when a live program has gone quiet inside a call.
func (p *Printer) Release() {
	for _, t := range p.holders {
		p.printOpening(t)
	}
}

// Close writes all that is left.
func (p *Printer) Close() error {
	if p.collapser != nil {
		p.collapser.release(len(p.collapser.queue))
	}
	for _, t := range p.threads {
		if t != nil {
			p.printHeld(t)
			p.announceName(t)
		}
	}
	return p.Flush()
}

func (p *Printer) event(e *trace.Event) {
	t := p.threadOf(e)
	s := t.stack
	switch e.Kind {
	case trace.Enter:
		p.printHeld(t)
		c := call{function: e.Func, flags: e.Flags, number: e.Number, start: e.Time}
		if p.options.Where != nil {
			c.where = human.Printable(p.options.Where(e))
		}
		s.calls = append(s.calls, c)
		t.holding, t.since = true, e.Time
	case trace.Exit:
		p.exit(t, e)
		if e.Flags&trace.NoEnd != 0 {
			return
		}
	case trace.Message:
		p.message(t, e.Detail.Message, e.Detail.Text)
	case trace.Values:
		p.values(t, e)
	case trace.Gap:
		p.printHeld(t)
		p.alertLine(t, "... "+e.GapText())
		s.unfinished = nil
	}
	s.lastEvent, s.lastThread = e.Time, e.Thread
}

// threadOf returns the event's thread, on the event's stack.
func (p *Printer) threadOf(e *trace.Event) *thread {
	t := p.current
	if t == nil || t.index != e.Thread {
		t = p.switchThread(e.Thread)
	}
	if t.stack == nil || t.stack.index != e.Stack {
		p.switchStack(t, e.Stack)
	}
	if p.threaded && e.Time >= p.nextOverdueCheck {
		p.printOverdue(t, e.Time)
	}
	return t
}

func (p *Printer) switchThread(index uint32) *thread {
	for int(index) >= len(p.threads) {
		p.threads = append(p.threads, nil)
	}
	t := p.threads[index]
	if t == nil {
		t = &thread{index: index}
		p.Release() // the call that started this thread comes first
		p.threads[index] = t
		p.labelNewThread(t)
	}
	p.announceName(t)
	if !t.isHolder {
		t.isHolder = true
		p.holders = append(p.holders, t)
	}
	p.current = t
	return t
}

func (p *Printer) switchStack(t *thread, index uint32) {
	p.printHeld(t)
	for int(index) >= len(p.stacks) {
		p.stacks = append(p.stacks, nil)
	}
	if p.stacks[index] == nil {
		p.stacks[index] = &stack{index: index, fiber: p.trace.Stacks[index].Fiber, lastThread: t.index}
	}
	t.stack = p.stacks[index]
	// A fiber's last thread may have had no event since it left the fiber.
	if last := p.threads[t.stack.lastThread]; last != t && last.stack == t.stack {
		p.printHeld(last)
		last.stack = nil
	}
}

// printOverdue prints the lines that other threads have held for too long.
func (p *Printer) printOverdue(current *thread, now time.Duration) {
	p.nextOverdueCheck = now + holdTime
	p.holders = slices.DeleteFunc(p.holders, func(t *thread) bool {
		if t != current && now-t.since >= holdTime {
			p.printOpening(t)
		}
		t.isHolder = t.holding || t == current
		if !t.isHolder && t.stack != nil && len(t.stack.calls) == 0 {
			t.stack.calls = nil // the thread has probably ended, and there may be very many
		}
		return !t.isHolder
	})
}

// printOpening prints the held line, if any, as that of a call with something inside.
func (p *Printer) printOpening(t *thread) {
	if t.holding {
		p.callLine(t, nil)
	}
}

// printHeld prints all that the thread holds back, since more output follows in the same call.
func (p *Printer) printHeld(t *thread) {
	p.printOpening(t)
	if t.hasResult {
		t.hasResult = false
		p.textLine(t, "return "+string(t.result))
	}
}

func (p *Printer) exit(t *thread, e *trace.Event) {
	s := t.stack
	if t.holding {
		p.callLine(t, e)
	} else {
		p.closingLine(t, e)
	}
	t.hasResult = false
	if e.Flags&trace.NoEnd != 0 {
		s.unfinished = append(s.unfinished, s.calls[len(s.calls)-1])
	}
	s.calls = s.calls[:len(s.calls)-1]
}

func (p *Printer) values(t *thread, e *trace.Event) {
	if p.options.Values == nil {
		return
	}
	text, isResult := p.options.Values(e)
	switch {
	case text == "":
	case !isResult:
		p.message(t, trace.Params, text)
	case !t.hasResult: // what CWRAP_RESULT said stands
		p.message(t, trace.Result, text)
	}
}

func (p *Printer) message(t *thread, kind trace.MessageKind, text string) {
	text = strings.TrimSuffix(text, "\n")
	calls := t.stack.calls
	switch {
	case kind == trace.Params && t.holding:
		c := &calls[len(calls)-1]
		if c.params != "" {
			c.params += ", "
		}
		c.params += human.Printable(text)
	case kind == trace.Note && t.holding && len(t.notes) < bufferSize:
		t.notes = append(append(t.notes, ' '), human.Printable(text)...)
	case kind == trace.Result:
		if t.hasResult {
			p.printHeld(t)
		}
		t.result = append(t.result[:0], human.Printable(text)...)
		t.hasResult = true
	default:
		p.printHeld(t)
		for line := range strings.SplitSeq(text, "\n") {
			if kind == trace.Plain {
				p.endLine(append(p.out, human.Printable(line)...))
			} else {
				p.textLine(t, human.Printable(line))
			}
		}
	}
}
