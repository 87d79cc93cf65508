package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

type workload struct {
	name, compiler, sources string
	long, short             string // arguments for a run with tracing off, and for one that is recorded
}

var (
	calls     = workload{"calls", "gcc", "calls.c", "40", "33"}
	js        = workload{"js", "gcc", "js.c duktape.c -lm", "600", "40"}
	image     = workload{"image", "gcc", "image.c -lm", "40", "4"}
	jsonText  = workload{"json", "g++", "json.cc", "600", "40"}
	workloads = []workload{calls, js, image, jsonText}
	// vm has a fixed size, which suits only the counting of instructions.
	vm = workload{name: "vm", compiler: "gcc", sources: "vm.c"}
)

// A flavour is a way to build. Its command has a place for the compiler.
type flavour struct{ name, command string }

var (
	plain       = flavour{"plain", "%s"}
	hooked      = flavour{"hooked", "%s -finstrument-functions -finstrument-functions-exclude-file-list=/usr/include,/usr/lib/gcc"}
	profiled    = flavour{"profiled", "%s -pg"}
	traced      = flavour{"traced", "cwrap %s"}
	skipInlined = flavour{"skipping", "cwrap --skip-inlined %s"}
)

// program builds a workload at -O2, once, and returns the command that runs it.
func (l *lab) program(w workload, f flavour) string {
	name := "./" + w.name + "-" + f.name
	if !l.built[name] {
		l.run(fmt.Sprintf(f.command+" -O2 -I. %s -o %s", w.compiler, w.sources, name))
		l.built[name] = true
	}
	return name + " "
}

func (l *lab) callsIn(trace string) float64 {
	var report struct{ Functions []struct{ Calls float64 } }
	output := l.run("cwrap report --json " + trace).output
	if l.err == nil {
		l.check(json.Unmarshal([]byte(output), &report))
	}
	total := 0.0
	for _, function := range report.Functions {
		total += function.Calls
	}
	return total
}

func (l *lab) countCalls(command string) float64 {
	l.run("cwrap record --count -o counts.trace -- " + command)
	return l.callsIn("counts.trace")
}

func measureOff(l *lab) {
	details := l.report.table("Run time with tracing off, over plain -O2", "workload", "cwrap", "`--skip-inlined`", "`-finstrument-functions`")
	worst := map[flavour]series{}
	for _, w := range workloads {
		var commands []string
		for _, f := range []flavour{plain, traced, skipInlined, hooked} {
			commands = append(commands, l.program(w, f)+w.long)
			if want, got := l.run(commands[0]).output, l.run(l.program(w, f)+w.long).output; got != want {
				l.check(fmt.Errorf("%s %s prints %q, not %q", w.name, f.name, got, want))
			}
		}
		times := l.race(3*l.rounds, commands...)
		ratios := map[flavour]series{traced: times[1].over(times[0]), skipInlined: times[2].over(times[0])}
		details.add(w.name, ratios[traced], ratios[skipInlined], times[3].over(times[0]))
		for f, ratio := range ratios {
			if worst[f] == nil || ratio.median() > worst[f].median() {
				worst[f] = ratio
			}
		}
	}
	l.report.summarise("run time with tracing off, over plain -O2, worst workload", worst[traced])
	l.report.summarise("the same with `--skip-inlined`", worst[skipInlined])
}

// measureInstructions counts, since LTO moves code about too much for times to tell a few percent.
func measureInstructions(l *lab) {
	details := l.report.table("Instructions with tracing off, over plain gcc's", "workload", "`-O2`", "`-O2 -flto`", "stripped size with `-flto`")
	plainLTO, tracedLTO := flavour{"plain-lto", "%s -flto=auto"}, flavour{"traced-lto", "cwrap %s -flto=auto"}
	var names []string
	var libcalls []any
	for _, w := range []workload{js, image, jsonText, vm} {
		over := func(measure func(program string) float64, ours, theirs flavour) series {
			return series{measure(l.program(w, ours)) / measure(l.program(w, theirs))}
		}
		instructions := func(program string) float64 { return l.countInstructions(program + w.short) }
		names = append(names, w.name)
		libcalls = append(libcalls, fmt.Sprintf("%.3f", over(instructions, flavour{"all-libcalls", "cwrap --all-libcalls %s"}, traced)[0]))
		details.add(w.name, fmt.Sprintf("%.3f", over(instructions, traced, plain)[0]), over(instructions, tracedLTO, plainLTO), over(l.strippedSize, tracedLTO, plainLTO))
	}
	l.report.table("Library calls", names...).add(libcalls...)
}

func (l *lab) countInstructions(command string) float64 {
	l.run("valgrind -q --tool=cachegrind --cache-sim=no --log-file=valgrind.log --cachegrind-out-file=out.counts " + command)
	count, err := strconv.ParseFloat(strings.TrimSpace(l.run("awk /^summary:/{print$2} out.counts").output), 64)
	l.check(err)
	return count
}

const (
	record  = "cwrap record --no-pack -o out.trace -- " // packing has a table of its own
	uftrace = "uftrace record --no-libcall --no-event -d out.uftrace "
)

// uftrace sees the functions that are left after inlining, so it is compared with a build that traces the same.
func measureRecording(l *lab) {
	details := l.report.table("Recording to disk", "workload", "million calls", "ns a call", "with `--skip-inlined`: million calls", "speed over uftrace's")
	for _, w := range workloads {
		all, left := l.program(w, traced)+w.short, l.program(w, skipInlined)+w.short
		times := l.race(l.rounds, l.program(w, plain)+w.short, record+all, record+left, uftrace+l.program(w, profiled)+w.short)
		count, speed := l.countCalls(all), times[3].over(times[2])
		details.add(w.name, series{count / 1e6}, times[1].minus(times[0]).times(1e9/count), series{l.countCalls(left) / 1e6}, speed)
	}
	threads := l.program(workload{name: "threads", compiler: "gcc", sources: "threads.c -pthread"}, traced)
	times := l.race(2*l.rounds, record+threads+"1 34", record+threads+"2 34")
	l.report.summarise("recording, cost a call with two threads over one", times[1].over(times[0]))
}

// With -finstrument-functions, uftrace sees inlined calls too, and so the same as a usual build through cwrap.
func measureAllCalls(l *lab) {
	details := l.report.table("Speed over uftrace's on the same calls", "workload", "`--no-pack`", "packed")
	for _, w := range []workload{js, jsonText} {
		ours := l.program(w, traced) + w.short
		times := l.race(2*l.rounds, uftrace+l.program(w, hooked)+w.short, record+ours, recordPacked+ours)
		details.add(w.name, times[0].over(times[1]), times[0].over(times[2]))
	}
}

func measureOptions(l *lab) {
	details := l.report.table("Recording calls.c with options", "measure", "`--no-pack`", "packed")
	size := calls.short
	ours, theirs := l.program(calls, flavour{"traced-g", "cwrap %s -g"})+size, l.program(calls, flavour{"profiled-g", "%s -g -pg"})+size
	with := func(options string) []string {
		return []string{strings.Replace(record, "-o", options+" -o", 1) + ours, strings.Replace(recordPacked, "-o", options+" -o", 1) + ours}
	}
	times := l.race(2*l.rounds, slices.Concat(with(""), with("--hide main --depth 100"), with("--args"), []string{uftrace + "-a " + theirs})...)
	whole, filtered, withValues, uftraced := times[0:2], times[2:4], times[4:6], times[6]
	details.add("time with `--hide main --depth 100`, over without", filtered[0].over(whole[0]), filtered[1].over(whole[1]))
	details.add("time with `--args`, over without", withValues[0].over(whole[0]), withValues[1].over(whole[1]))
	details.add("speed with `--args`, over `uftrace record -a`", uftraced.over(withValues[0]), uftraced.over(withValues[1]))
}

const logging = "CWRAP_LOG_VERBOSITY_SET=1 CWRAP_LOG_LIMIT=2000000000 CWRAP_LOG_FILE=out.log "

func measureModes(l *lab) {
	details := l.report.table("One call of calls.c", "written to disk by", "ns", "bytes")
	for _, mode := range []struct{ name, command, size, output string }{
		{"`cwrap record`", record, "35", "out.trace"},
		{"`cwrap record --no-time`", "cwrap record --no-pack --no-time -o out.trace -- ", "35", "out.trace"},
		{"`cwrap record --last 16M`", "cwrap record --no-pack --last 16M -o out.trace -- ", "35", ""},
		{"`cwrap record --count`", "cwrap record --count -o out.trace -- ", "35", ""},
		{"the text log", logging, "30", "out.log"},
		{"the curt text log", logging + "CWRAP_LOG_CURT=1 ", "30", "out.log"},
	} {
		command := l.program(calls, traced) + mode.size
		times, count := l.race(l.rounds, l.program(calls, plain)+mode.size, mode.command+command), l.countCalls(command)
		bytes := ""
		if mode.output != "" {
			l.run(mode.command + command)
			bytes = series{l.size(mode.output) / count}.String()
		}
		details.add(mode.name, times[1].minus(times[0]).times(1e9/count), bytes)
	}
}

func measureReading(l *lab) {
	details := l.report.table("Reading a trace", "command", "million calls", "seconds", "million calls a second", "peak MB")
	for _, size := range []string{"33", "38"} {
		l.run("cwrap record -o read.trace -- " + l.program(calls, traced) + size)
		count := l.callsIn("read.trace")
		for _, name := range []string{"report", "replay"} {
			command := "cwrap " + name + " read.trace >"
			times := l.race(min(l.rounds, 3), command)[0]
			details.add("`"+name+"`", series{count / 1e6}, times, times.under(count/1e6), series{l.peakBytes(command) / 1e6})
		}
	}

	changed := l.program(workload{name: "changed", compiler: "gcc", sources: "changed.c"}, traced)
	l.run("cwrap record -o good.trace -- " + changed + "-1")
	l.run("cwrap record -o bad.trace -- " + changed + "9000000")
	const diff = "cwrap diff good.trace bad.trace ||"
	found, count, times := l.run(diff), l.callsIn("bad.trace"), l.race(min(l.rounds, 3), diff)[0]
	if !strings.Contains(found.output, "stray") {
		l.check(fmt.Errorf("diff missed the changed call:\n%s", found.output))
	}
	details.add("`diff`, one call changed", series{count / 1e6}, times, times.under(count/1e6), series{l.peakBytes(diff) / 1e6})
}
