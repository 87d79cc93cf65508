package selection

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/base/filter"
	"cwrap/internal/trace"
)

// oneCall keeps a single call with all that it calls. The calls around it are cut at its ends, as by a window.
type oneCall struct {
	window
	text     string // as it was typed
	function uint32
	number   uint64
	threads  *threadChoice
	enter    trace.Event
}

// SplitCall takes apart the name of one call, such as parse#12, and reports whether the text is one.
func SplitCall(text string) (function string, number uint64, ok bool) {
	at := strings.LastIndexByte(text, '#')
	number, err := strconv.ParseUint(text[at+1:], 10, 64)
	if at <= 0 || err != nil || number == 0 {
		return "", 0, false
	}
	return text[:at], number, true
}

func newOneCall(t *trace.Trace, text string, threads *threadChoice) (*oneCall, error) {
	pattern, number, ok := SplitCall(text)
	if !ok {
		return nil, fmt.Errorf("--call %q needs a function and the number of its call, such as 'parse#12'", text)
	}
	found, _ := filter.Select(pattern, t.Names())
	found = slices.DeleteFunc(found, func(index int) bool { return index == 0 }) // the placeholder
	switch len(found) {
	case 0:
		return nil, errors.New(filter.Unmatched("call", pattern, t.Names()))
	case 1:
		return &oneCall{text: text, function: uint32(found[0]), number: number, threads: threads}, nil
	}
	return nil, fmt.Errorf("--call %q matches %d functions, such as %s and %s; name one",
		pattern, len(found), t.Names().Name(found[0]).Text, t.Names().Name(found[1]).Text)
}

// skip passes over the segments of a packed trace that are before the call.
func (c *oneCall) skip(r *trace.Reader) {
	for index := range r.SegmentsWithCall(c.function, c.number) {
		r.SkipToSegment(index)
		return
	}
	if r.Segments() > 0 {
		r.SkipToSegment(r.Segments() - 1)
	}
}

func (c *oneCall) apply(events []trace.Event, _ bool) []trace.Event {
	c.out = c.out[:0]
	for i := range events {
		e := &events[i]
		if !c.opened && e.Kind == trace.Enter && e.Func == c.function && e.Number == c.number && c.threads.has(e.Thread) {
			c.beginAt(e)
		}
		if c.opened && e.Stack != c.enter.Stack {
			continue
		}
		if c.follow(e); !c.opened {
			continue
		}
		c.out = append(c.out, *e)
		if e.Kind == trace.Exit && e.Depth == c.enter.Depth {
			c.until = e.Time
			c.end()
			break
		}
	}
	return c.out
}

func (c *oneCall) beginAt(enter *trace.Event) {
	for stack := range c.open {
		if uint32(stack) != enter.Stack {
			c.open[stack] = nil
		}
	}
	c.enter, c.since = *enter, enter.Time
	c.begin()
}

func (c *oneCall) whyEmpty() string { return "" } // absence tells it

func (c *oneCall) absence(t *trace.Trace) error {
	switch {
	case t.Overwritten > 0 || t.Damaged > 0 || t.WasPaused || t.Stopped:
		return fmt.Errorf("no call is known as %s; events are missing, and with them may be calls or their numbers", c.text)
	case c.threads != nil:
		return fmt.Errorf("there is no call %s in that thread", c.text)
	}
	return fmt.Errorf("there is no call %s; cwrap report tells how many there are", c.text)
}

// ambiguity is for after the call has been found.
func (c *oneCall) ambiguity(t *trace.Trace) []string {
	if len(t.Processes) < 2 || c.threads != nil || !c.opened {
		return nil
	}
	return []string{fmt.Sprintf("each process numbers its own calls, and this is the first %s, in T%d; --thread chooses another", c.text, c.enter.Thread+1)}
}
