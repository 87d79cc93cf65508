package doctor

import (
	"bufio"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/binary/loader"
)

// trialSource is C and C++. Given an argument, the program prints a line and waits for the end of its input.
const trialSource = `#include <stdio.h>
static inline int inlined(int n) { return n + 1; }
__attribute__((noipa)) static int called(int n) {
#if defined __cpp_exceptions
    try { throw n; } catch (int thrown) { n = thrown; }
#endif
    return inlined(n);
}
int main(int argc, char **argv) {
    (void)argv;
    if (argc > 1 && puts("waiting") >= 0 && fflush(stdout) == 0) while (getchar() != EOF) {}
    return called(41) - 42;
}
`

func (w *workspace) runTrials(compilers []compiler) {
	var working []compiler
	for _, c := range compilers {
		if w.tryTracing(c) {
			working = append(working, c)
		}
	}
	for _, c := range working {
		w.tryLTO(c)
	}
	if len(working) > 0 {
		w.tryArguments(working[0])
		w.tryAttach(working[0])
	}
}

// program is where the first trial of a compiler leaves its program.
func (w *workspace) program(c compiler) string { return w.path(c.variable) }

// build compiles and links apart, as build systems do.
func (w *workspace) build(c compiler, program string, flags ...string) outcome {
	source := program + map[string]string{"C": ".c", "C++": ".cc"}[c.language]
	if err := os.WriteFile(source, []byte(trialSource), 0o600); err != nil {
		return outcome{messages: []string{err.Error()}, failed: true}
	}
	compiled := w.compile(c, append([]string{"-O2", "-g", "-c", source, "-o", program + ".o"}, flags...)...)
	if compiled.failed {
		return compiled
	}
	linked := w.compile(c, append([]string{"-O2", "-g", program + ".o", "-o", program}, flags...)...)
	linked.messages = slices.Compact(append(compiled.messages, linked.messages...))
	return linked
}

// buildAndTrace returns the call tree. If that lacks the program's calls, it tells why with the grade, and returns "".
// So it does for a program of another processor, which is only read.
func (w *workspace) buildAndTrace(ifBroken grade, topic string, c compiler, program string, flags ...string) string {
	built := w.build(c, program, flags...)
	if built.failed {
		w.finding(ifBroken, topic, "a tiny program does not build", built.messages...)
		return ""
	}
	if processor := loader.ForeignProcessorAt(program); processor != "" {
		w.checkSites(ifBroken, topic, program, processor, built)
		return ""
	}
	ran := w.run(w.cwrap, "run", "-o", "-", "--", program)
	switch {
	case ran.failed:
		w.finding(ifBroken, topic, "a tiny program builds, but fails under cwrap run", ran.messages...)
	case !strings.Contains(ran.stdout, "+ called("):
		// The run's advice would be to build with cwrap, so the build's own warning says more.
		w.finding(ifBroken, topic, "a tiny program builds, but its calls are not traced", built.messages...)
	default:
		return ran.stdout
	}
	return ""
}

func (w *workspace) checkSites(ifBroken grade, topic, program, processor string, built outcome) {
	if m, err := readModule(program); err != nil || !m.HasRuntime || m.functions == 0 {
		w.finding(ifBroken, topic, "a tiny program builds, but its calls cannot be traced", built.messages...)
		return
	}
	w.foreign = processor
	w.finding(good, topic, "built with sites and the runtime; not run, since it is for "+processor)
}

func (w *workspace) tryTracing(c compiler) (works bool) {
	tree := w.buildAndTrace(failure, c.language, c, w.program(c))
	if strings.Contains(tree, "+ inlined(") {
		w.finding(good, c.language, "built, ran and traced, inlined calls too")
	} else if tree != "" {
		w.finding(warning, c.language, "built, ran and traced, but without inlined calls, as with --skip-inlined")
	}
	return tree != ""
}

func (w *workspace) tryArguments(c compiler) {
	ran := w.run(w.cwrap, "run", "--args", "-o", "-", "--", w.program(c))
	if strings.Contains(ran.stdout, "called(n=41)") && strings.Contains(ran.stdout, "= 42") {
		w.finding(good, "--args", "shows arguments and results")
	} else {
		w.finding(warning, "--args", "does not show the right values", ran.messages...)
	}
}

func (w *workspace) tryLTO(c compiler) {
	topic := c.language + " -flto"
	if w.buildAndTrace(warning, topic, c, w.program(c)+"-lto", "-flto") != "" {
		w.finding(good, topic, "built, ran and traced")
	}
}

// tryAttach has cwrap attach to a process that is not its own child, as a user's would not be.
func (w *workspace) tryAttach(c compiler) {
	waiter := exec.CommandContext(w.ctx, w.program(c), "wait")
	input, inputErr := waiter.StdinPipe()
	output, outputErr := waiter.StdoutPipe()
	if inputErr != nil || outputErr != nil || waiter.Start() != nil {
		w.finding(warning, "attach", "was not tried, since the program did not start")
		return
	}
	_, _ = bufio.NewReader(output).ReadString('\n') // if the program has ended instead, attach says so
	attached := w.run(w.cwrap, "attach", "--for", "1ms", strconv.Itoa(waiter.Process.Pid))
	_ = input.Close()
	if err := waiter.Wait(); attached.failed || err != nil {
		w.finding(warning, "attach", "does not work", attached.messages...)
	} else {
		w.finding(good, "attach", "switched tracing on and off in a running process")
	}
}
