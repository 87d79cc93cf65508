package main

import (
	"bufio"
	"fmt"
	"os"
	"regexp"
	"strings"
)

func measureCompiling(l *lab) {
	for _, flags := range []string{"-O0 -g", "-O2"} {
		command := "g++ " + flags + " -I. -c json.cc -o out.o"
		times := l.race(l.rounds, command, "cwrap "+command)
		l.report.summarise("compile time over plain gcc, json.cc at "+flags, times[1].over(times[0]))
	}
	l.write("tiny.c", "int main(void) { return 0; }\n")
	l.run("gcc -c tiny.c -o plain.o")
	l.run("cwrap gcc -c tiny.c -o traced.o")
	l.run("cwrap gcc traced.o -o out.tiny")
	times := l.race(20*l.rounds, "gcc -c tiny.c -o out.o", "cwrap gcc -c tiny.c -o out.o", "gcc plain.o -o out.tiny", "cwrap gcc traced.o -o out.tiny")
	l.report.summarise("compiling a tiny file, over plain gcc", times[1].over(times[0]))
	l.report.summarise("linking a tiny file, over plain gcc", times[3].over(times[2]))
	l.report.summarise("cwrap's own time for a tiny file, ms", times[1].minus(times[0]).times(1e3))
	l.report.summarise("cwrap's own time for a link with a warm cache, ms", times[3].minus(times[2]).times(1e3))
}

// The input is gcc's output for Duktape, over and over, with each copy's symbols and labels renamed.
func measureRewriting(l *lab) {
	l.run("gcc -O2 -g -finstrument-functions -S duktape.c -o one.s")
	one, err := os.ReadFile(l.path("one.s"))
	if l.check(err); l.err != nil {
		return
	}
	defined := map[string]bool{}
	for _, label := range regexp.MustCompile(`(?m)^([A-Za-z_.][\w.]*):`).FindAllSubmatch(one, -1) {
		defined[string(label[1])] = true
	}
	const mark = "\x00"
	template := regexp.MustCompile(`[A-Za-z_.][\w.]*`).ReplaceAllStringFunc(string(one), func(name string) string {
		if !defined[name] {
			return name
		}
		if stem, isCold := strings.CutSuffix(name, ".cold"); isCold {
			return stem + mark + ".cold"
		}
		return name + mark
	})
	l.check(writeCopies(l.path("large.s"), 200e6, func(i int) string { return strings.ReplaceAll(template, mark, fmt.Sprintf("%03d", i)) }))
	const command = "cwrap rewrite large.s -o out.s"
	size, result := l.size("large.s"), l.run(command)
	l.report.summarise(fmt.Sprintf("rewriting %.0f MB of assembly in %.1f s: peak memory over input size", size/1e6, result.seconds),
		series{l.peakBytes(command) / size})
	l.check(os.Remove(l.path("large.s")))
}

func writeCopies(path string, size int, piece func(i int) string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	for i := 0; size > 0; i++ {
		text := piece(i)
		_, _ = w.WriteString(text) // Flush reports the error
		size -= len(text)
	}
	if err := w.Flush(); err != nil {
		_ = file.Close()
		return err
	}
	return file.Close()
}

func repeated(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func manyFunctions(count int) string {
	return repeated(count, "int function_%d(int n) { return n + %[1]d; }\n") + "int main(void) { return function_0(0); }\n"
}

func manyBlocks(count int) string {
	return "static inline __attribute__((always_inline)) int step(int n) { return n * 3; }\nint f(int n) {\n" +
		repeated(count/2, "if (n == %d) n = step(n);\n") + "return n; }\n"
}

func measureStartUp(l *lab) {
	l.write("many.c", manyFunctions(100_000))
	l.run("gcc many.c -o many-plain")
	l.run("cwrap gcc many.c -o many")
	off := l.race(40*l.rounds, "./many-plain", "./many")
	l.report.summarise("start-up with 100,000 functions, off, ms", off[1].minus(off[0]).times(1e3))
	on := l.race(3*l.rounds, "./many-plain", logging+"./many", "CWRAP_RECORD=out.trace ./many")
	l.report.summarise("the same, all on, logging, ms", on[1].minus(on[0]).times(1e3))
	l.report.summarise("the same, all on, recording, ms", on[2].minus(on[0]).times(1e3))
}

func measureGrowth(l *lab) {
	details := l.report.table("Growth at ten times the size", "input", "time over a tenth's", "peak memory over a tenth's")
	compare := func(name, small, large string) {
		times := l.race(l.rounds, small, large)
		details.add(name, times[1].over(times[0]), series{l.peakBytes(large) / l.peakBytes(small)})
	}
	rewrite := func(name, source string) string {
		l.write(name+".c", source)
		l.run("gcc -S -finstrument-functions " + name + ".c")
		return "cwrap rewrite " + name + ".s -o out.s"
	}
	compare("rewriting one function of 100,000 blocks", rewrite("small", manyBlocks(10_000)), rewrite("large", manyBlocks(100_000)))
	compare("rewriting 50,000 functions", rewrite("small", manyFunctions(5_000)), rewrite("large", manyFunctions(50_000)))

	deep := l.program(workload{name: "deep", compiler: "gcc", sources: "deep.c"}, traced)
	compare("recording a recursion 100,000 deep", "CWRAP_RECORD=out.trace "+deep+"10000", "CWRAP_RECORD=out.trace "+deep+"100000")
	l.run("CWRAP_RECORD=small.trace " + deep + "10000")
	l.run("CWRAP_RECORD=large.trace " + deep + "100000")
	for _, command := range []string{"report", "replay"} {
		compare("`"+command+"` of it", "cwrap "+command+" small.trace >", "cwrap "+command+" large.trace >")
	}
}
