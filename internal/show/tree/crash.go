package tree

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
)

const (
	maxStacksListed = 8
	innermostListed = 24
	outermostListed = 8
)

// ReportKill tells, after Close, which signal killed the program and which calls were open then. It says
// nothing if the program exited, or if only the reader of its output had gone.
func (p *Printer) ReportKill(w io.Writer, end *trace.End, filtered bool) {
	if end == nil || end.Signal == 0 || syscall.Signal(end.Signal) == syscall.SIGPIPE {
		return
	}
	_, _ = fmt.Fprintf(w, "cwrap: the program was killed by %s%s\n", SignalName(end.Signal), p.openCalls(p.trace.Program(end), filtered))
	if cause := PossibleCause(end.Signal); cause != "" {
		_, _ = fmt.Fprintln(w, "cwrap: "+cause)
	}
}

// PossibleCause says how tracing itself may have led to a signal, or returns "".
func PossibleCause(signal int) string {
	if syscall.Signal(signal) != syscall.SIGSYS {
		return ""
	}
	return "if it lives untraced, a seccomp filter that cwrap did not see coming forbids one of the system calls of tracing"
}

func (p *Printer) openCalls(process *trace.Process, filtered bool) string {
	stacks := p.stacksOf(process)
	if len(stacks) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("; open calls, innermost first")
	if filtered || slices.ContainsFunc(p.trace.Functions, func(f trace.Function) bool { return f.Limited }) {
		b.WriteString(", without any that a filter or the limit hid")
	}
	b.WriteString(":")
	for _, s := range stacks[:min(len(stacks), maxStacksListed)] {
		if len(stacks) > 1 {
			fmt.Fprintf(&b, "\nT%d", s.lastThread+1)
			if s.fiber != 0 {
				fmt.Fprintf(&b, " C%d", s.fiber)
			}
		}
		p.listCalls(&b, s.unfinished)
	}
	if more := len(stacks) - maxStacksListed; more > 0 {
		fmt.Fprintf(&b, "\n... and %d more stacks", more)
	}
	return b.String()
}

// SignalName returns "SIGSEGV (segmentation fault)" and the like.
func SignalName(number int) string {
	signal := syscall.Signal(number)
	if name := unix.SignalName(signal); name != "" {
		return fmt.Sprintf("%s (%v)", name, signal)
	}
	return signal.String()
}

// stacksOf returns the stacks of a process that have unfinished calls, the most recently active first.
func (p *Printer) stacksOf(process *trace.Process) []*stack {
	stacks := slices.DeleteFunc(slices.Clone(p.stacks), func(s *stack) bool {
		return s == nil || len(s.unfinished) == 0 || p.trace.Stacks[s.index].Process != process
	})
	slices.SortStableFunc(stacks, func(a, b *stack) int { return cmp.Compare(b.lastEvent, a.lastEvent) })
	return stacks
}

func (p *Printer) listCalls(b *strings.Builder, calls []call) {
	for i := range calls {
		if omitted := len(calls) - innermostListed - outermostListed; omitted > 1 && i >= innermostListed && i < innermostListed+omitted {
			if i == innermostListed {
				fmt.Fprintf(b, "\n  ... %d more calls", omitted)
			}
			continue
		}
		c := &calls[i]
		where := cmp.Or(c.where, human.Printable(p.trace.Functions[c.function].File))
		fmt.Fprintf(b, "\n  %s // %s %s", p.name(c.function).AppendCall(nil, c.params), appendNumber(nil, c), where)
	}
}
