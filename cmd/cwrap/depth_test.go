package main

import (
	"errors"
	"io"
	"runtime/debug"
	"testing"

	"cwrap/internal/show/export"
	"cwrap/internal/trace/tracetest"
)

// recursion has two threads that go down together. One comes back, and the other dies at the bottom.
func recursion(t *testing.T, depth int) string {
	b := tracetest.New()
	process := b.Process(1, "demo")
	returning, dying := process.Thread(1), process.Thread(2)
	for range depth {
		returning.Enter("down").Sleep(1)
		dying.Enter("down").Sleep(1)
	}
	for range depth {
		returning.Exit().Sleep(1)
	}
	process.End(0, 11)
	return b.File(t)
}

type byteCounter int

func (c *byteCounter) Write(data []byte) (int, error) {
	*c += byteCounter(len(data))
	return len(data), nil
}

// A command that recursed for each level would overflow the small stack, and one that wrote each call's whole path
// or indentation would pass the bound on its output.
func TestCommandsTakeDeepRecursion(t *testing.T) {
	const depth, bytesPerLevel = 100_000, 1500
	defer debug.SetMaxStack(debug.SetMaxStack(2 << 20))
	deep, shallower := recursion(t, depth), recursion(t, depth-1)
	commands := [][]string{
		{"replay"}, {"replay", "--collapse"}, {"report", "--callers"}, {"report", "--min-time", "250us"}, {"report", "--since", "100us", "--until", "210us"},
		{"view", "-o", "-"}, {"diff", "--max", "0", shallower}, {"diff", "--report", shallower},
	}
	for _, format := range export.Names() {
		commands = append(commands, []string{"export", "--format", format})
	}
	for _, command := range commands {
		var written byteCounter
		root := newRootCommand()
		root.SetArgs(append(command, deep))
		root.SetOut(&written)
		root.SetErr(io.Discard)
		err := root.Execute()
		if differs := errors.Is(err, exitError{status: statusDifferent}); differs != (command[0] == "diff") || err != nil && !differs {
			t.Errorf("%v: %v", command, err)
		}
		if written == 0 || written > depth*bytesPerLevel {
			t.Errorf("%v wrote %d bytes", command, written)
		}
	}
}
