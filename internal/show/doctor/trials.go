package doctor

import (
	"bufio"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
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

func (l *lab) runTrials(compilers []compiler) {
	var working []compiler
	for _, c := range compilers {
		if l.tryTracing(c) {
			working = append(working, c)
		}
	}
	for _, c := range working {
		l.tryLTO(c)
	}
	if len(working) > 0 {
		l.tryArguments(working[0])
		l.tryAttach(working[0])
	}
}

// program is where the first trial of a compiler leaves its program.
func (l *lab) program(c compiler) string { return l.path(c.variable) }

// build compiles and links apart, as build systems do.
func (l *lab) build(c compiler, program string, flags ...string) outcome {
	source := program + map[string]string{"C": ".c", "C++": ".cc"}[c.language]
	if err := os.WriteFile(source, []byte(trialSource), 0o600); err != nil {
		return outcome{messages: []string{err.Error()}, failed: true}
	}
	compiled := l.compile(c, append([]string{"-O2", "-g", "-c", source, "-o", program + ".o"}, flags...)...)
	if compiled.failed {
		return compiled
	}
	linked := l.compile(c, append([]string{"-O2", "-g", program + ".o", "-o", program}, flags...)...)
	linked.messages = slices.Compact(append(compiled.messages, linked.messages...))
	return linked
}

// buildAndTrace returns the call tree. If that lacks the program's calls, it tells why with the grade, and returns "".
func (l *lab) buildAndTrace(ifBroken grade, topic string, c compiler, program string, flags ...string) string {
	built := l.build(c, program, flags...)
	if built.failed {
		l.finding(ifBroken, topic, "a tiny program does not build", built.messages...)
		return ""
	}
	ran := l.run(l.cwrap, "run", "-o", "-", "--", program)
	switch {
	case ran.failed:
		l.finding(ifBroken, topic, "a tiny program builds, but fails under cwrap run", ran.messages...)
	case !strings.Contains(ran.stdout, "+ called("):
		// The run's advice would be to build with cwrap, so the build's own warning says more.
		l.finding(ifBroken, topic, "a tiny program builds, but its calls are not traced", built.messages...)
	default:
		return ran.stdout
	}
	return ""
}

func (l *lab) tryTracing(c compiler) (works bool) {
	tree := l.buildAndTrace(failure, c.language, c, l.program(c))
	if strings.Contains(tree, "+ inlined(") {
		l.finding(good, c.language, "built, ran and traced, inlined calls too")
	} else if tree != "" {
		l.finding(warning, c.language, "built, ran and traced, but without inlined calls, as with --skip-inlined")
	}
	return tree != ""
}

func (l *lab) tryArguments(c compiler) {
	ran := l.run(l.cwrap, "run", "--args", "-o", "-", "--", l.program(c))
	if strings.Contains(ran.stdout, "called(n=41)") && strings.Contains(ran.stdout, "= 42") {
		l.finding(good, "--args", "shows arguments and results")
	} else {
		l.finding(warning, "--args", "does not show the right values", ran.messages...)
	}
}

func (l *lab) tryLTO(c compiler) {
	topic := c.language + " -flto"
	if l.buildAndTrace(warning, topic, c, l.program(c)+"-lto", "-flto") != "" {
		l.finding(good, topic, "built, ran and traced")
	}
}

// tryAttach has cwrap attach to a process that is not its own child, as a user's would not be.
func (l *lab) tryAttach(c compiler) {
	waiter := exec.CommandContext(l.ctx, l.program(c), "wait")
	input, inputErr := waiter.StdinPipe()
	output, outputErr := waiter.StdoutPipe()
	if inputErr != nil || outputErr != nil || waiter.Start() != nil {
		l.finding(warning, "attach", "was not tried, since the program did not start")
		return
	}
	_, _ = bufio.NewReader(output).ReadString('\n') // if the program has ended instead, attach says so
	attached := l.run(l.cwrap, "attach", "--for", "1ms", strconv.Itoa(waiter.Process.Pid))
	_ = input.Close()
	if err := waiter.Wait(); attached.failed || err != nil {
		l.finding(warning, "attach", "does not work", attached.messages...)
	} else {
		l.finding(good, "attach", "switched tracing on and off in a running process")
	}
}
