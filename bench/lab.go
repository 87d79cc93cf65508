package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A lab runs commands in a working folder. After the first failure it runs no more, and err says why.
type lab struct {
	dir    string
	rounds int
	built  map[string]bool
	report report
	err    error
}

func newLab(parent string, rounds int, files fs.FS) (*lab, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(parent, "bench-")
	if err != nil {
		return nil, err
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	l := &lab{dir: dir, rounds: rounds, built: map[string]bool{}, err: os.CopyFS(dir, files)}
	// Copies are not system headers, so they get instrumented.
	l.run("cp -r /usr/include/stb /usr/include/nlohmann /usr/share/duktape/duktape.c /usr/share/duktape/duktape.h /usr/share/duktape/duk_config.h .")
	return l, nil
}

func (l *lab) check(err error) {
	if l.err == nil {
		l.err = err
	}
}

func (l *lab) path(name string) string { return filepath.Join(l.dir, name) }

func (l *lab) write(name, content string) {
	l.check(os.WriteFile(l.path(name), []byte(content), 0o600))
}

func (l *lab) size(name string) float64 {
	info, err := os.Stat(l.path(name))
	if l.check(err); err != nil {
		return 0
	}
	return float64(info.Size())
}

type outcome struct {
	seconds float64
	output  string
}

// run takes words split at spaces: NAME=VALUE settings, then a command. A last word "||" allows exit status 1,
// and ">" discards the output.
func (l *lab) run(line string) outcome {
	if l.err != nil {
		return outcome{}
	}
	words := strings.Fields(line)
	last := words[len(words)-1]
	if last == "||" || last == ">" {
		words = words[:len(words)-1]
	}
	settings := slices.IndexFunc(words, func(word string) bool { return !strings.Contains(word, "=") })
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(words[settings], words[settings+1:]...)
	cmd.Dir, cmd.Env, cmd.Stderr = l.dir, append(os.Environ(), words[:settings]...), &stderr
	if last != ">" {
		cmd.Stdout = &stdout
	}
	start := time.Now()
	err := cmd.Run()
	elapsed := time.Since(start)
	if err != nil && (last != "||" || cmd.ProcessState.ExitCode() != 1) {
		l.check(fmt.Errorf("%s: %w\n%s", line, err, &stderr))
		return outcome{}
	}
	if strings.Contains(stderr.String(), "cwrap: warning") {
		l.check(fmt.Errorf("%s: %s", line, &stderr))
	}
	return outcome{elapsed.Seconds(), stdout.String()}
}

// peakBytes asks GNU time, since the figure for a child of this process would start from this process's own.
func (l *lab) peakBytes(line string) float64 {
	l.run("time --quiet -f %M -o peak env " + line)
	text, err := os.ReadFile(l.path("peak"))
	l.check(err)
	kilobytes, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64)
	l.check(err)
	return kilobytes * 1024
}

// race runs the commands in turn, round after round, so that changes in the machine's speed reach all alike.
// Whatever a command writes to out.* is removed, outside the timing, before the next.
func (l *lab) race(rounds int, commands ...string) []series {
	times := make([]series, len(commands))
	for round := range rounds {
		for i := range commands {
			turn := (i + round) % len(commands)
			l.removeOutputs()
			times[turn] = append(times[turn], l.run(commands[turn]).seconds)
		}
	}
	l.removeOutputs()
	return times
}

func (l *lab) removeOutputs() {
	outputs, err := filepath.Glob(l.path("out.*"))
	l.check(err)
	for _, output := range outputs {
		l.check(os.RemoveAll(output))
	}
}
