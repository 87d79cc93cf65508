package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/format/wire"
	"cwrap/internal/show/export"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

// variedTrace has threads, a fiber, a fork, messages and a gap.
func variedTrace() []byte {
	b := tracetest.New()
	b.ChunkSize = wire.BlockSize
	process := b.Process(1, "demo")
	main, worker, fiber := process.Thread(1).Enter("main"), process.Thread(2).Name("worker"), process.Fiber(1)
	for i := range 12 {
		main.Enter("step").Message(trace.Params, fmt.Sprint(i)).Call("leaf", 5).Message(trace.Line, "text").Exit().Sleep(1)
		worker.Switch(fiber).Enter("task").Sleep(7).Switch(worker.Own).Enter("poll").Unwind().Sleep(1)
	}
	main.Lose(func() { main.Enter("lost") }).Fork(2).Call("leaf", 5)
	return b.Bytes()
}

// Whatever the reader makes of a damaged trace, each analysis must take.
func TestAnalysesSurviveDamage(t *testing.T) {
	whole, random := variedTrace(), rand.New(rand.NewPCG(7, 7))
	good, bad := filepath.Join(t.TempDir(), "good.trace"), filepath.Join(t.TempDir(), "bad.trace")
	commands := [][]string{
		{"report", "--callers"}, {"report", "--json"}, {"view", "-o", "-"}, {"diff", "--values", good}, {"diff", good}, {"diff", "--report", good},
	}
	for _, format := range export.Names() {
		commands = append(commands, []string{"export", "--format", format})
	}
	succeeded := 0
	const rounds = 150
	for range rounds {
		damaged := slices.Clone(whole)
		for range 1 + random.IntN(8) {
			damaged[random.IntN(len(damaged)/wire.BlockSize)*wire.BlockSize+random.IntN(300)] = byte(random.Uint32())
		}
		if err := errors.Join(os.WriteFile(good, whole, 0o600), os.WriteFile(bad, damaged, 0o600)); err != nil {
			t.Fatal(err)
		}
		for _, command := range commands {
			var out strings.Builder
			root := newRootCommand()
			root.SetArgs(append(command, bad))
			root.SetOut(&out)
			root.SetErr(io.Discard)
			if err := root.Execute(); err == nil || errors.Is(err, exitError{status: statusDifferent}) {
				succeeded++
			}
			if !slices.Contains(command, "perfetto") && !slices.Contains(command, "pprof") && strings.ContainsAny(out.String(), "\x1b\r\x00") {
				t.Fatalf("%v printed a control character:\n%q", command, out.String())
			}
		}
	}
	if all := rounds * len(commands); succeeded < all*3/4 {
		t.Errorf("only %d of %d commands gave a result", succeeded, all)
	}
}
