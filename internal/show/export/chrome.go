package export

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/internal/trace/stats"
)

// firstSpareID is above any id that Linux gives. Such ids go to fibers, which the format lacks, and to a process or
// thread whose own is taken: by an exec, or by reuse.
const firstSpareID = 10_000_000

// chromeEncoder writes the JSON object form of the Trace Event Format. A call is one complete event, since DevTools
// pairs begin and end events on one stack for all threads.
type chromeEncoder struct {
	trace  *trace.Trace
	names  []string // by function, printable
	owners []string // by stack: its pid and tid fields
	pids   map[*trace.Process]int
	taken  map[chromeID]bool
}

// chromeID names a thread, or with tid 0 a process.
type chromeID struct{ pid, tid int }

func writeChrome(w io.Writer, stream *selection.Stream) ([]string, error) {
	names := stats.Names(stream.Functions)
	for i, name := range names {
		names[i] = chromeName(name)
	}
	encoder := &chromeEncoder{trace: stream.Trace, names: names, pids: map[*trace.Process]int{}, taken: map[chromeID]bool{}}
	// Readers nest complete events by their times, which they add as floating-point numbers. So none may be equal.
	return writeTimeline(w, stream, encoder, timelineRules{leastStep: time.Nanosecond, levels: math.MaxInt})
}

func (c *chromeEncoder) start(out []byte) []byte {
	return append(out, `{"displayTimeUnit":"ns","traceEvents":[`...)
}

func (c *chromeEncoder) track(out []byte, index int) []byte {
	process := c.trace.Stacks[index].Process
	if len(c.pids) > 0 {
		out = append(out, ',')
	}
	_, isDescribed := c.pids[process]
	c.owners = stats.Extend(c.owners, index+1)
	if c.owners[index] == "" {
		id := c.identify(index)
		c.owners[index] = fmt.Sprintf(`"pid":%d,"tid":%d`, id.pid, id.tid)
	}
	if !isDescribed {
		out = append(c.metadata(out, index, "process_name", stats.CommandLine(process)), ',')
	}
	return c.metadata(out, index, "thread_name", stats.StackName(c.trace, index))
}

// identify gives a stack ids that no other has.
func (c *chromeEncoder) identify(index int) chromeID {
	stack := c.trace.Stacks[index]
	pid, isKnown := c.pids[stack.Process]
	if !isKnown {
		pid = stack.Process.DistinctPID
		if c.taken[chromeID{pid: pid}] || pid == 0 {
			pid = firstSpareID + index
		}
		c.pids[stack.Process], c.taken[chromeID{pid: pid}] = pid, true
	}
	id := chromeID{pid, c.trace.Threads[stack.Thread].TID}
	if stack.Fiber != 0 || c.taken[id] {
		id.tid = firstSpareID + index
	}
	c.taken[id] = true
	return id
}

func (c *chromeEncoder) metadata(out []byte, stack int, kind, name string) []byte {
	out = fmt.Appendf(out, "\n"+`{"ph":"M","cat":"__metadata","ts":0,%s,"name":"%s","args":{"name":`, c.owners[stack], kind)
	return append(appendJSON(out, name), "}}"...)
}

// event starts an event's object. A track's metadata always comes before it.
func (c *chromeEncoder) event(out []byte, phase byte, at time.Duration, stack uint32, name string) []byte {
	out = append(append(out, ",\n"+`{"ph":"`...), phase)
	out = append(appendMicroseconds(append(out, `","cat":"cwrap","ts":`...), at), ',')
	return appendJSON(append(append(out, c.owners[stack]...), `,"name":`...), name)
}

func appendMicroseconds(out []byte, d time.Duration) []byte {
	return append(strconv.AppendInt(out, int64(d/1000), 10), '.', byte('0'+d/100%10), byte('0'+d/10%10), byte('0'+d%10))
}

func (c *chromeEncoder) begin(out []byte, _ *trace.Event) []byte { return out }

func (c *chromeEncoder) end(out []byte, e *trace.Event, annotations []annotation) []byte {
	out = c.event(out, 'X', e.Time-e.Duration, e.Stack, c.names[e.Func])
	out = append(appendMicroseconds(append(out, `,"dur":`...), e.Duration), `,"args":{`...)
	for i, a := range annotations {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendJSON(append(appendJSON(out, a.name), ':'), a.value)
	}
	return append(out, "}}"...)
}

// instant uses the older of the format's two letters, since DevTools knows no other.
func (c *chromeEncoder) instant(out []byte, e *trace.Event, text string) []byte {
	return append(c.event(out, 'I', e.Time, e.Stack, chromeName(text)), `,"s":"t","args":{}}`...)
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
