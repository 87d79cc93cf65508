package export

import (
	"fmt"
	"io"
	"strconv"
	"time"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// callLines writes a line of JSON for each call when it ends, so it holds only the open calls. Every line has every
// key, since SQL engines take their columns from the first lines.
type callLines struct {
	trace     *trace.Trace
	stacks    [][]openLine
	functions []string // the keys that describe each, once it has been called
	threads   []string // likewise
	lastID    uint64
	out       []byte
}

type openLine struct {
	id, number        uint64
	thread            uint32
	start, callees    time.Duration
	arguments, result string
}

func writeJSONL(w io.Writer, stream *selection.Stream) (notes []string, err error) {
	if stream.CountsOnly {
		return nil, fmt.Errorf("%s was recorded with --count, so it has no single calls; cwrap report --json has its counts", stream.Path)
	}
	c := &callLines{trace: stream.Trace, functions: make([]string, len(stream.Functions))}
	err = stats.EachBatch(stream, func(events []trace.Event) error {
		c.stacks, c.threads = stats.Extend(c.stacks, len(stream.Stacks)), stats.Extend(c.threads, len(stream.Threads))
		for i := range events {
			if c.add(&events[i]); len(c.out) >= flushSize {
				if err := c.flush(w); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return nil, c.flush(w)
}

func (c *callLines) flush(w io.Writer) error {
	_, err := w.Write(c.out)
	c.out = c.out[:0]
	return err
}

func (c *callLines) add(e *trace.Event) {
	open := c.stacks[e.Stack]
	innermost := len(open) - 1
	switch {
	case e.Kind == trace.Enter:
		c.lastID++
		c.stacks[e.Stack] = append(open, openLine{id: c.lastID, number: e.Number, thread: e.Thread, start: e.Time})
	case e.Kind == trace.Exit && innermost == 0:
		c.write(&open[0], 0, e)
		c.stacks[e.Stack] = nil // there may be very many threads that have ended
	case e.Kind == trace.Exit:
		open[innermost-1].callees += e.Duration
		c.write(&open[innermost], open[innermost-1].id, e)
		c.stacks[e.Stack] = open[:innermost]
	case e.Kind == trace.Message && innermost >= 0:
		open[innermost].note(e.Detail)
	}
}

func (call *openLine) note(message *trace.Detail) {
	switch {
	case message.Message == trace.Params && call.arguments == "":
		call.arguments = message.Text
	case message.Message == trace.Result && call.result == "":
		call.result = message.Text
	}
}

func (c *callLines) write(call *openLine, parent uint64, exit *trace.Event) {
	c.number(`{"id":`, call.id)
	c.number(`,"parent":`, parent)
	c.out = strconv.AppendUint(append(c.out, `,"depth":`...), uint64(exit.Depth), 10)
	c.out = append(c.out, c.function(exit.Func)...)
	c.number(`,"number":`, call.number)
	c.out = append(c.out, c.thread(call.thread)...)
	c.number(`,"fiber":`, uint64(c.trace.Stacks[exit.Stack].Fiber))
	c.time(`,"start_ns":`, call.start)
	c.time(`,"total_ns":`, exit.Duration)
	c.time(`,"self_ns":`, max(0, exit.Duration-call.callees))
	c.out = strconv.AppendBool(append(c.out, `,"began_earlier":`...), exit.Flags&trace.NoStart != 0)
	c.out = append(append(append(c.out, `,"end":"`...), ending(exit.Flags)...), '"')
	exception := ""
	if exit.Flags&trace.Thrown != 0 {
		exception = c.trace.Exception(exit)
	}
	c.text(`,"exception":`, exception)
	c.text(`,"arguments":`, call.arguments)
	c.text(`,"result":`, call.result)
	c.out = append(c.out, "}\n"...)
}

func ending(flags trace.Flags) string {
	switch {
	case flags&trace.NoEnd != 0:
		return "unfinished"
	case flags&trace.Thrown != 0:
		return "thrown"
	case flags&trace.Unwound != 0:
		return "unwound"
	}
	return "returned"
}

func (c *callLines) function(id uint32) string {
	if c.functions[id] == "" {
		f := &c.trace.Functions[id]
		c.functions[id] = fmt.Sprintf(`,"name":%s,"symbol":%s,"file":%s`,
			appendJSON(nil, stats.Name(c.trace, id)), appendJSON(nil, human.Printable(f.Symbol)), appendJSON(nil, human.Printable(f.File)))
	}
	return c.functions[id]
}

func (c *callLines) thread(index uint32) string {
	if c.threads[index] == "" {
		t := c.trace.Threads[index]
		c.threads[index] = fmt.Sprintf(`,"thread":%d,"pid":%d,"tid":%d`, index+1, t.Process.PID, t.TID)
	}
	return c.threads[index]
}

const null = "null"

// number writes null for 0.
func (c *callLines) number(key string, value uint64) {
	if c.out = append(c.out, key...); value == 0 {
		c.out = append(c.out, null...)
	} else {
		c.out = strconv.AppendUint(c.out, value, 10)
	}
}

func (c *callLines) time(key string, value time.Duration) {
	if c.out = append(c.out, key...); c.trace.NoTime {
		c.out = append(c.out, null...)
	} else {
		c.out = strconv.AppendInt(c.out, int64(value), 10)
	}
}

// text writes null for "".
func (c *callLines) text(key, value string) {
	if c.out = append(c.out, key...); value == "" {
		c.out = append(c.out, null...)
	} else {
		c.out = appendJSON(c.out, human.Printable(value))
	}
}
