package tracetest

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"cwrap/internal/trace"
)

// Source is anything that yields batches of events.
type Source interface {
	Next() ([]trace.Event, error)
}

// All reads a source to its end, and fails the test unless every stack is balanced and every depth right.
func All(t testing.TB, source Source) []trace.Event {
	t.Helper()
	var all []trace.Event
	for {
		events, err := source.Next()
		if errors.Is(err, io.EOF) {
			CheckBalance(t, all)
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		all = append(all, events...)
	}
}

// CheckBalance fails the test unless each Enter has its Exit, and depths and durations are right.
func CheckBalance(t testing.TB, events []trace.Event) {
	t.Helper()
	open := map[uint32][]uint32{}
	for i, e := range events {
		stack := open[e.Stack]
		if e.Kind == trace.Exit {
			if len(stack) == 0 || stack[len(stack)-1] != e.Func || e.Duration < 0 {
				t.Fatalf("event %d, %+v, does not end the innermost of %v", i, e, stack)
			}
			stack = stack[:len(stack)-1]
		}
		if int(e.Depth) != len(stack) {
			t.Fatalf("event %d, %+v, is inside %d calls", i, e, len(stack))
		}
		if e.Kind == trace.Enter {
			stack = append(stack, e.Func)
		}
		open[e.Stack] = stack
	}
	for index, stack := range open {
		if len(stack) > 0 {
			t.Fatalf("stack %d ends with open calls %v", index, stack)
		}
	}
}

// Outline spells events on one line, as in `main#1( f#1( "text" ) )`. A call with no start is `~f(`.
// One with no end closes with `~)`, and an unwound one with `!)`. A gap is `...`.
func Outline(t *trace.Trace, events []trace.Event) string {
	var words []string
	for _, e := range events {
		words = append(words, word(t, e))
	}
	return strings.Join(words, " ")
}

func word(t *trace.Trace, e trace.Event) string {
	name := t.Functions[e.Func].Name
	switch {
	case e.Kind == trace.Enter && e.Flags&trace.NoStart != 0:
		return "~" + name + "("
	case e.Kind == trace.Enter:
		return fmt.Sprintf("%s#%d(", name, e.Number)
	case e.Kind == trace.Gap:
		return "..."
	case e.Kind != trace.Exit:
		return fmt.Sprintf("%q", e.Detail.Text)
	case e.Flags&trace.NoEnd != 0:
		return "~)"
	case e.Flags&trace.Unwound != 0:
		return "!)"
	}
	return ")"
}
