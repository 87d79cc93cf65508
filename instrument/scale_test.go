package instrument_test

import (
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"cwrap/instrument"
)

func hookCall(hook, register string) string {
	return fmt.Sprintf("\tmovq\t8(%%rsp), %%rsi\n\tmovq\t%s, %%rdi\n\tcall\t__cyg_profile_func_%s@PLT\n", register, hook)
}

func function(name, body string) string {
	return fmt.Sprintf("\t.globl\t%s\n\t.type\t%[1]s, @function\n%[1]s:\n\tpushq\t%%rbx\n\tleaq\t%[1]s(%%rip), %%rbx\n%s%s%s\tpopq\t%%rbx\n\tret\n\t.size\t%[1]s, .-%[1]s\n",
		name, hookCall("enter", "%rbx"), body, hookCall("exit", "%rbx"))
}

func repeated(count int, piece func(i int) string) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(piece(i))
	}
	return text.String()
}

// shapes are inputs of a given size, each of which would show a different way to take quadratic time.
var shapes = map[string]func(size int) string{
	"functions": func(size int) string {
		return repeated(size, func(i int) string { return function(fmt.Sprint("f", i), "\tcall\twork@PLT\n") })
	},
	// Control runs against the order of the file, and each block has an inlined function and a stack slot of its own.
	"blocks": func(size int) string {
		return function("f", fmt.Sprintf("\tjmp\t.L%d\n", size)+repeated(size, func(i int) string {
			return fmt.Sprintf(".L%d:\n\tleaq\tg%d(%%rip), %%r12\n\tmovq\t%%r12, %d(%%rsp)\n%s%s\tjne\t.L%d\n\tjmp\t.L%d\n",
				i+1, i, 16+8*(i%1000), hookCall("enter", "%r12"), hookCall("exit", "%r12"), min(size, i+2), i)
		})+".L0:\n")
	},
	"gotos": func(size int) string {
		return function("f", repeated(size, func(i int) string {
			return fmt.Sprintf("\tjmp\t*%%rax\n.L%d:\n\tleaq\t.L%[1]d(%%rip), %%rax\n\tleaq\tg%[1]d(%%rip), %%r12\n%s", i, hookCall("enter", "%r12"))
		}))
	},
	"exits": func(size int) string {
		return function("f", repeated(size, func(i int) string {
			return fmt.Sprintf("\tje\t.L%d\n%s\tjmp\t.L0\n.L%[1]d:\n", i+1, hookCall("exit", "%rbx"))
		})+".L0:\n")
	},
}

// TestMemoryGrowsLinearly counts allocated bytes, which unlike time do not depend on the machine's load.
func TestMemoryGrowsLinearly(t *testing.T) {
	for name, shape := range shapes {
		allocated := func(size int) uint64 {
			src := []byte(shape(size))
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			stats, err := instrument.Rewrite(io.Discard, src, instrument.Options{})
			runtime.ReadMemStats(&after)
			if err != nil || stats.Dataflow < size || stats.RunTime > 0 {
				t.Fatalf("%s: %+v, %v", name, stats, err)
			}
			return after.TotalAlloc - before.TotalAlloc
		}
		if small, large := allocated(2000), allocated(20000); large > 15*small {
			t.Errorf("%s: ten times the input takes %d bytes instead of %d", name, large, small)
		}
	}
}

// BenchmarkScale shows linear growth as equal throughput at both sizes.
func BenchmarkScale(b *testing.B) {
	for name, shape := range shapes {
		for _, size := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
				src := []byte(shape(size))
				b.SetBytes(int64(len(src)))
				b.ReportAllocs()
				for b.Loop() {
					if _, err := instrument.Rewrite(io.Discard, src, instrument.Options{}); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
