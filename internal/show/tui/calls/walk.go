package calls

import (
	"errors"
	"io"
	"strings"
	"time"

	"cwrap/internal/base/filter"
	"cwrap/internal/trace"
)

// AnyStack stands for all stacks.
const AnyStack = ^uint32(0)

// mostNotes bounds the bytes of notes on a call's line. Later ones get lines of their own.
const mostNotes = 4096

// walk turns the events of one part into lines.
type walk struct {
	*Source
	stack uint32
	folds Folds // nil opens all
	// visit gets each visible line, a call's at its end, with the calls around it.
	visit func(l *Line, around []frame)
	// withCarried also visits the calls that began before the part.
	withCarried bool
	// skipsValues spares the work of spelling arguments and results.
	skipsValues bool

	// unended are calls from earlier parts, which get what their ends say. Those that are held get their captured arguments.
	unended, held map[ID]*Line

	open [][]frame // by stack
	at   Position
}

// frame is an open call. One that a filter hides has the Level, Parent and Fold that its callees need.
type frame struct {
	Line
	isShown, isVisible bool // by the filters; and by the folds too
	showsInside        bool
	isPruned           bool
	isCarried          bool
	shownEnd           int // the number of frames up to the innermost that is shown

	resultAt   Position
	resultTime time.Duration
}

func (w *walk) read(part int) error {
	r, next := w.reader, w.after(part)
	w.open, w.at = make([][]frame, len(r.Stacks)), Position{Part: part}
	w.withCarried = w.withCarried || part == w.first
	r.ReadRange(part, next)
	count := uint64(0)
	for {
		events, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		isCarried := r.IsCarried()
		if !isCarried {
			count += uint64(len(events))
		}
		for i := range events {
			w.at.Event++
			if e := &events[i]; (w.stack == AnyStack || e.Stack == w.stack) && (isCarried || !w.passesOver(e)) {
				w.event(e, isCarried)
			}
		}
	}
	w.leavePart()
	summary := w.summary(part)
	isWhole := summary != nil && count >= summary.Events
	if following := w.summary(next); isWhole && following != nil {
		isWhole = summary.FirstEvent+count == following.FirstEvent
	}
	if !isWhole && w.stack != AnyStack {
		w.at.Event++
		w.emit(&Line{Kind: Alert, ID: ID{Stack: w.stack, Time: r.SegmentEnd(next - 1)}, At: w.at, Text: damageText}, nil)
	}
	return nil
}

const damageText = "... the trace is damaged here, and calls may be missing"

// passesOver reports an event of a call that nothing depends on, as most are. Such a call gets no frame.
func (w *walk) passesOver(e *trace.Event) bool {
	open := w.open[e.Stack]
	switch depth := int(e.Depth); {
	case e.Kind == trace.Exit:
		return depth >= len(open)
	case depth > len(open):
		return true
	case e.Kind != trace.Enter || depth == 0:
		return false
	}
	f := &open[len(open)-1]
	isSettled := f.isShown && f.HasInside && !f.isHeld && !f.HasResult
	return isSettled && (!f.showsInside || w.visit == nil)
}

func (w *walk) event(e *trace.Event, isCarried bool) {
	switch e.Kind {
	case trace.Enter:
		w.enter(e, isCarried)
	case trace.Exit:
		w.exit(e)
	case trace.Message:
		w.message(e, e.Detail.Message, e.Detail.Text)
	case trace.Values:
		w.captured(e)
	case trace.Gap:
		w.textLine(e, Alert, "... "+e.GapText())
	}
}

func (w *walk) innermost(stack uint32) *frame {
	if open := w.open[stack]; len(open) > 0 {
		return &open[len(open)-1]
	}
	return nil
}

func (w *walk) enter(e *trace.Event, isCarried bool) {
	w.open[e.Stack] = append(w.open[e.Stack], frame{})
	open := w.open[e.Stack]
	f := &open[len(open)-1]
	f.ID, f.At, f.Flags, f.Thread = idOf(e), w.at, e.Flags, e.Thread
	f.showsInside, f.isCarried, f.isHeld, f.HasInside = true, isCarried, !isCarried, isCarried
	if len(open) > 1 {
		outer := &open[len(open)-2]
		f.Level, f.Parent = outer.inside()
		f.Fold, f.showsInside, f.isPruned, f.shownEnd = outer.Fold, outer.showsInside, outer.isPruned, outer.shownEnd
	}
	role := w.roles[e.Func]
	f.isPruned = f.isPruned || role&filter.Prune != 0
	f.isShown = role&filter.Shown != 0 && !f.isPruned && w.hasThread(e.Thread) && (w.filters.Depth == 0 || uint(f.Level) < w.filters.Depth)
	if !f.isShown {
		return
	}
	if f.shownEnd = len(open); !isCarried {
		w.release(e, open[:len(open)-1])
	}
	if f.isVisible = f.showsInside; f.isVisible && w.folds != nil {
		f.Fold = w.folds.Of(f.ID, f.Fold)
		f.showsInside = f.Fold != Closed
	}
}

// inside returns the Level and Parent of the lines in a call.
func (f *frame) inside() (int, ID) {
	if f.isShown {
		return f.Level + 1, f.ID
	}
	return f.Level, f.Parent
}

// release ends the head of the innermost shown call, since a line follows in it. A result so far gets its own line.
func (w *walk) release(e *trace.Event, open []frame) {
	if len(open) == 0 || open[len(open)-1].shownEnd == 0 {
		return
	}
	open = open[:open[len(open)-1].shownEnd]
	f := &open[len(open)-1]
	f.isHeld = false
	// With --min-time, it is a call's end that tells whether it counts.
	f.HasInside = f.HasInside || e.Kind != trace.Enter || w.filters.MinTime == 0
	w.releaseResult(open)
}

func (w *walk) releaseResult(open []frame) {
	f := &open[len(open)-1]
	if !f.HasResult {
		return
	}
	f.HasResult, f.HasInside = false, true
	if f.showsInside {
		w.emit(&Line{
			Kind: Message, ID: ID{Stack: f.Stack, Time: f.resultTime}, At: f.resultAt,
			Level: f.Level + 1, Parent: f.ID, Thread: f.Thread, Text: "return " + f.Result,
		}, open)
	}
}

func (w *walk) exit(e *trace.Event) {
	open := w.open[e.Stack]
	f, around := &open[len(open)-1], open[:len(open)-1]
	w.open[e.Stack] = around
	if !f.isShown {
		return
	}
	f.Duration, f.Flags = e.Duration, f.Flags|e.Flags
	if e.Flags&trace.Thrown != 0 {
		f.Exception = w.reader.Exception(e)
	}
	if w.filters.MinTime > 0 && w.isChosen(&f.Line) {
		for i := len(around) - 1; i >= 0 && !around[i].HasInside; i-- {
			around[i].HasInside = true
		}
	}
	if f.isCarried {
		if l := w.unended[f.ID]; l != nil {
			l.isOpen, l.Flags, l.Duration = false, l.Flags|f.Flags, f.Duration
			l.HasResult, l.Result, l.Exception = f.HasResult, f.Result, f.Exception
		}
	}
	w.emitCall(f, around)
}

func (w *walk) emitCall(f *frame, around []frame) {
	if f.isVisible && (!f.isCarried || w.withCarried) {
		w.emit(&f.Line, around)
	}
}

func (w *walk) emit(l *Line, around []frame) {
	if w.visit != nil && w.isChosen(l) {
		w.visit(l, around)
	}
}

// leavePart visits the calls that are still open.
func (w *walk) leavePart() {
	for _, open := range w.open {
		for i := range open {
			if f := &open[i]; f.isShown {
				w.releaseResult(open[:i+1])
				f.isOpen, f.HasInside = true, true
				w.emitCall(f, open[:i])
			}
		}
	}
}

func (w *walk) captured(e *trace.Event) {
	f := w.innermost(e.Stack)
	if w.skipsValues || f == nil || !f.isVisible || w.visit == nil && !f.isCarried {
		return
	}
	text, isResult := w.values.Text(e)
	switch {
	case text == "":
	case isResult && !f.HasResult: // what CWRAP_RESULT said stands
		w.message(e, trace.Result, text)
	case isResult:
	case !f.isCarried:
		w.message(e, trace.Params, text)
	case w.held[f.ID] != nil:
		w.held[f.ID].addArguments(text)
	}
}

func (l *Line) addArguments(text string) {
	if l.Text != "" {
		l.Text += ", "
	}
	l.Text += text
}

func (w *walk) message(e *trace.Event, kind trace.MessageKind, text string) {
	text = strings.TrimSuffix(text, "\n")
	f := w.innermost(e.Stack)
	switch {
	case f == nil && kind == trace.Result:
		w.textLine(e, Message, "return "+text)
	case f == nil:
		w.textLine(e, Message, text)
	case !f.isShown:
	case kind == trace.Params && f.isHeld && len(f.Text) < mostNotes:
		f.addArguments(text)
	case kind == trace.Note && f.isHeld && len(f.Notes) < mostNotes:
		f.Notes += " " + text
	case kind == trace.Result:
		if f.HasResult {
			w.release(e, w.open[e.Stack])
		}
		f.HasResult, f.Result, f.resultAt, f.resultTime = true, text, w.at, e.Time
	default:
		w.textLine(e, Message, text)
	}
}

func (w *walk) textLine(e *trace.Event, kind Kind, text string) {
	l := Line{Kind: kind, ID: ID{Stack: e.Stack, Time: e.Time}, At: w.at, Thread: e.Thread, Text: text}
	f := w.innermost(e.Stack)
	if f == nil && !w.hasThread(e.Thread) || f != nil && !f.isShown {
		return
	}
	if f != nil {
		w.release(e, w.open[e.Stack])
		l.Level, l.Parent = f.inside()
	}
	if f == nil || f.showsInside {
		w.emit(&l, w.open[e.Stack])
	}
}
