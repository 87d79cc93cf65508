package main

import (
	"fmt"
	"os"
	"strings"
)

func measurePacking(l *lab) {
	details := l.report.table("Packing", "workload", "bytes a call", "with `--no-time`", "time to record, over `--no-pack`")
	for _, w := range workloads {
		command := l.program(w, traced) + w.short
		count := l.countCalls(command)
		bytesWith := func(recorder string) string {
			l.run(recorder + command)
			return fmt.Sprintf("%.3f", l.size("out.trace")/count)
		}
		times := l.race(2*l.rounds, record+command, "cwrap record --no-pack -o out.trace -- "+command)
		details.add(w.name, bytesWith(record), bytesWith("cwrap record --no-time -o out.trace -- "), times[0].over(times[1]))
	}
}

// largeSizes are arguments for js that make about 100 million and a billion calls.
var largeSizes = []string{"237", "2370"}

func measureLarge(l *lab) {
	var columns [][]row
	for _, size := range largeSizes {
		columns = append(columns, l.explore(l.program(js, traced)+size))
	}
	details := l.report.table("Large traces", "measure", "100 million calls", "a billion")
	for i, first := range columns[0] {
		if l.err == nil {
			details.add(first.measure, first.value, columns[1][i].value)
		}
	}
}

type row struct {
	measure string
	value   series
}

// explore records a command and looks at the middle of its trace.
func (l *lab) explore(command string) []row {
	var recording, report, plainRecording, plainReport series
	for range min(l.rounds, 3) {
		plainRecording = append(plainRecording, l.run("cwrap record --no-pack -o out.trace -- "+command).seconds)
		plainReport = append(plainReport, l.run("cwrap report out.trace >").seconds)
		l.removeOutputs()
		l.check(os.RemoveAll(l.path("large.trace")))
		recording = append(recording, l.run("cwrap record -o large.trace -- "+command).seconds)
		report = append(report, l.run("cwrap report large.trace >").seconds)
	}
	counts := l.countsIn("large.trace")
	if l.err != nil {
		return nil
	}
	total, busiest := 0.0, counts[0]
	for _, function := range counts {
		if total += function.Calls; function.Calls > busiest.Calls {
			busiest = function
		}
	}
	call := fmt.Sprintf("cwrap replay --timestamps --call %s#%.0f large.trace", busiest.Name, busiest.Calls/2)
	var middle float64
	if _, err := fmt.Sscanf(lineWith(l.run(call).output, busiest.Name), "%fs", &middle); err != nil {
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

func lineWith(text, part string) string {
	for line := range strings.Lines(text) {
		if strings.Contains(line, part) && !strings.Contains(line, "[already open]") {
			return line
		}
	}
	return ""
}
