package export

import (
	"fmt"
	"io"
	"strconv"

	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// The format has no fibers, so each is a thread with an id above any that Linux gives.
const firstFiberTID = 10_000_000

// chromeEncoder writes the JSON object form of the Trace Event Format.
type chromeEncoder struct {
	trace     *trace.Trace
	names     []string // by function, printable
	owners    []string // by stack: its pid and tid fields
	described map[*trace.Process]bool
}

func writeChrome(w io.Writer, stream *selection.Stream) ([]string, error) {
	return writeTimeline(w, stream, &chromeEncoder{
		trace: stream.Trace, names: stats.Names(stream.Functions), described: map[*trace.Process]bool{},
	})
}

func (c *chromeEncoder) start(out []byte) []byte {
	return append(out, `{"displayTimeUnit":"ns","traceEvents":[`...)
}

func (c *chromeEncoder) track(out []byte, index int) []byte {
	stack := c.trace.Stacks[index]
	tid := c.trace.Threads[stack.Thread].TID
	if stack.Fiber != 0 {
		tid = firstFiberTID + index
	}
	c.owners = stats.Extend(c.owners, index+1)
	c.owners[index] = fmt.Sprintf(`"pid":%d,"tid":%d`, stack.Process.DistinctPID, tid)
	if len(c.described) > 0 {
		out = append(out, ',')
	}
	if !c.described[stack.Process] {
		c.described[stack.Process] = true
		out = append(c.metadata(out, index, "process_name", stats.CommandLine(stack.Process)), ',')
	}
	return c.metadata(out, index, "thread_name", stats.StackName(c.trace, index))
}

func (c *chromeEncoder) metadata(out []byte, stack int, kind, name string) []byte {
	out = fmt.Appendf(out, "\n"+`{"ph":"M","cat":"__metadata","ts":0,%s,"name":"%s","args":{"name":`, c.owners[stack], kind)
	return append(appendJSON(out, name), "}}"...)
}

// event starts an event's object. A track's metadata always comes before it.
func (c *chromeEncoder) event(out []byte, phase byte, e *trace.Event, name string) []byte {
	out = append(append(out, ",\n"+`{"ph":"`...), phase)
	out = strconv.AppendInt(append(out, `","cat":"cwrap","ts":`...), int64(e.Time/1000), 10)
	out = append(out, '.', byte('0'+e.Time/100%10), byte('0'+e.Time/10%10), byte('0'+e.Time%10), ',')
	return appendJSON(append(append(out, c.owners[e.Stack]...), `,"name":`...), name)
}

func (c *chromeEncoder) begin(out []byte, e *trace.Event) []byte {
	return append(c.event(out, 'B', e, c.names[e.Func]), '}')
}

func (c *chromeEncoder) end(out []byte, e *trace.Event, annotations []annotation) []byte {
	out = append(c.event(out, 'E', e, c.names[e.Func]), `,"args":{`...)
	for i, a := range annotations {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendJSON(append(appendJSON(out, a.name), ':'), a.value)
	}
	return append(out, "}}"...)
}

func (c *chromeEncoder) instant(out []byte, e *trace.Event, text string) []byte {
	return append(c.event(out, 'i', e, text), `,"s":"t"}`...)
}

func (c *chromeEncoder) finish(out []byte) []byte { return append(out, "\n]}\n"...) }

// appendJSON quotes text that has been through human.Printable, whose only control character is the tab.
func appendJSON(out []byte, printable string) []byte {
	out = append(out, '"')
	for _, c := range []byte(printable) {
		switch c {
		case '"', '\\':
			out = append(out, '\\', c)
		case '\t':
			out = append(out, `\t`...)
		default:
			out = append(out, c)
		}
	}
	return append(out, '"')
}
