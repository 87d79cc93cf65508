package main

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
)

const recordPacked = "cwrap record -o out.trace -- "

func measurePacking(l *lab) {
	details := l.report.table("Packing", "workload", "bytes a call", "with `--no-time`", "time to record, over `--no-pack`")
	for _, w := range workloads {
		command := l.program(w, traced) + w.short
		count := l.countCalls(command)
		bytesWith := func(recorder string) string {
			l.run(recorder + command)
			return fmt.Sprintf("%.3f", l.size("out.trace")/count)
		}
		times := l.race(2*l.rounds, recordPacked+command, record+command)
		details.add(w.name, bytesWith(recordPacked), bytesWith("cwrap record --no-time -o out.trace -- "), times[0].over(times[1]))
	}
}

func measureLarge(l *lab) {
	// js makes about 420,000 calls in each of its rounds.
	small, large := l.explore(l.program(js, traced)+"237", min(l.rounds, 3)), l.explore(l.program(js, traced)+"2370", 1)
	if l.err != nil {
		return
	}
	details := l.report.table("Large traces", "measure", "100 million calls", "a billion")
	for i := range small {
		details.add(small[i].measure, small[i].value, large[i].value)
	}
}

type row struct {
	measure string
	value   series
}

// explore records a command so many times, and looks at the middle of its trace.
func (l *lab) explore(command string, recordings int) []row {
	var recording, report, plainRecording, plainReport series
	var table outcome
	for range recordings {
		plainRecording = append(plainRecording, l.run(record+command).seconds)
		plainReport = append(plainReport, l.run("cwrap report --sort calls out.trace >").seconds)
		l.removeOutputs()
		l.check(os.RemoveAll(l.path("large.trace")))
		recording = append(recording, l.run("cwrap record -o large.trace -- "+command).seconds)
		table = l.run("cwrap report --sort calls large.trace")
		report = append(report, table.seconds)
	}
	total, busiest, itsCalls := l.readTable(table.output)
	call := fmt.Sprintf("cwrap replay --timestamps --call %s#%.0f large.trace", busiest, itsCalls/2)
	var middle float64
	if _, err := fmt.Sscanf(lineWith(l.run(call).output, fmt.Sprintf("#%.0f", itsCalls/2)), "%fs", &middle); err != nil {
		l.check(fmt.Errorf("%s shows no call: %w", call, err))
	}
	times := l.race(l.rounds, call, fmt.Sprintf("cwrap replay --since %.6fs --until %.6fs large.trace", middle, middle+100e-6))
	return append([]row{
		{"million calls", series{total / 1e6}},
		{"file, MB", series{l.size("large.trace") / 1e6}},
		{"time to record, over `--no-pack`", recording.over(plainRecording)},
		{"`replay --call`, ms", times[0].times(1e3)},
		{"`replay --since --until`, of 100 µs, ms", times[1].times(1e3)},
		{"`report`, s", report},
		{"its speed over that on a plain trace", plainReport.over(report)},
	}, l.browse("large.trace", middle)...)
}

// readTable returns the calls in a report, and its first function with that one's calls.
func (l *lab) readTable(text string) (total float64, function string, calls float64) {
	match := regexp.MustCompile(`: (\d+) calls of .*\n\n.*\n *(\d+) .* (\S+)\n`).FindStringSubmatch(strings.ReplaceAll(text, ",", ""))
	if match == nil {
		l.check(fmt.Errorf("no functions in this report:\n%s", text))
		return 0, "", 0
	}
	total, _ = strconv.ParseFloat(match[1], 64) // they are digits
	calls, _ = strconv.ParseFloat(match[2], 64)
	return total, match[3], calls
}

func lineWith(text, part string) string {
	for line := range strings.Lines(text) {
		if strings.Contains(line, part) {
			return line
		}
	}
	return ""
}
