package testscripts

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() {
	commands["twins"] = buildTwins
	commands["survives"] = checkSurvival
	commands["forest"] = checkForest
}

var twinLevels = []string{"-O0", "-O2"}

// A tracingMode is a way to run an instrumented program. Between them, the modes reach each kind of hook.
type tracingMode struct {
	name     string
	settings []string // %s is the output's path
	read     func(path string) (*forest, error)
}

var logSettings = []string{"CWRAP_LOG_VERBOSITY_SET=1", "CWRAP_LOG_FILE=%s", "CWRAP_LOG_THREAD_ID=1", "CWRAP_LOG_LIMIT=1000000000"}

var tracingModes = []tracingMode{
	{"off", nil, nil},
	{"log", logSettings, readLog},
	{"curt", append([]string{"CWRAP_LOG_CURT=1"}, logSettings...), readLog},
	{"record", []string{"CWRAP_RECORD=%s"}, readRecording},
	{"general", []string{"CWRAP_RECORD=%s", "CWRAP_LIMIT=1000000000", "GLIBC_TUNABLES=glibc.pthread.rseq=0"}, readRecording},
}

func (m tracingMode) environment(path string) []string {
	settings := slices.Clone(m.settings)
	for i := range settings {
		settings[i] = strings.ReplaceAll(settings[i], "%s", path)
	}
	return settings
}

// twins COMPILER ARGS... builds plain-O0, traced-O0, plain-O2 and traced-O2.
func buildTwins(ts *testscript.TestScript, _ bool, args []string) {
	for _, level := range twinLevels {
		buildsSilently(ts, false, slices.Concat(args, []string{level, "-I", ts.Getenv("PROJECT") + "/runtime/c/include", "-o", "plain" + level}))
		buildsSilently(ts, false, slices.Concat([]string{"cwrap"}, args, []string{level, "-I", ts.Getenv("PROJECT") + "/runtime/c/include", "-o", "traced" + level}))
	}
}

// survives [-not=MODE]... FOREST ARGS... runs the twins. In each mode, the traced one must print the same as the plain
// one and end the same way, and its calls must be FOREST. That may be /REGEXP/, or @counts: then every call must have
// returned, and there must be as many as the program wrote into the file counts, in lines of a name and a number.
func checkSurvival(ts *testscript.TestScript, _ bool, args []string) {
	modes := tracingModes
	for ; strings.HasPrefix(args[0], "-not="); args = args[1:] {
		modes = slices.DeleteFunc(slices.Clone(modes), func(m tracingMode) bool { return "-not="+m.name == args[0] })
	}
	for _, level := range twinLevels {
		plain := observe(ts, nil, "./plain"+level, args[1:])
		for _, mode := range modes {
			output := ts.MkAbs(mode.name + level + ".out")
			if traced := observe(ts, mode.environment(output), "./traced"+level, args[1:]); traced != plain {
				ts.Fatalf("%s %s: the plain program gives\n%s\nbut the traced one\n%s", level, mode.name, plain, traced)
			}
			if mode.read == nil {
				continue
			}
			f, err := mode.read(output)
			if err == nil {
				err = compareForest(ts, f, args[0])
			}
			if err != nil {
				ts.Fatalf("%s %s: %v", level, mode.name, err)
			}
		}
	}
}

func observe(ts *testscript.TestScript, settings []string, program string, args []string) string {
	ending := "success"
	err := ts.Exec("env", slices.Concat(settings, []string{program}, args)...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		ending, err = exit.String(), nil
	}
	ts.Check(err)
	return fmt.Sprintf("%s\nstdout:\n%sstderr:\n%s", ending, ts.ReadFile("stdout"), ts.ReadFile("stderr"))
}

func compareForest(ts *testscript.TestScript, f *forest, want string) error {
	if want == "@counts" {
		return compareCounts(f, ts.MkAbs("counts"))
	}
	got := f.String()
	if got == want || strings.HasPrefix(want, "/") && regexp.MustCompile("^(?:"+strings.Trim(want, "/")+")$").MatchString(got) {
		return nil
	}
	return fmt.Errorf("the calls are\n%.3000s\nand not\n%.3000s", got, want)
}

func compareCounts(f *forest, path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if f.marks > 0 {
		return fmt.Errorf("%d calls did not return", f.marks)
	}
	for line := range strings.Lines(string(text)) {
		name, count, _ := strings.Cut(strings.TrimSpace(line), " ")
		if got := strconv.Itoa(f.calls[name]); got != count {
			return fmt.Errorf("%s was called %s times, but the trace has %s", name, count, got)
		}
	}
	return os.Remove(path)
}

// forest FILE FOREST checks the calls in a recording (*.trace) or in a log with thread ids.
func checkForest(ts *testscript.TestScript, _ bool, args []string) {
	read := readLog
	if strings.HasSuffix(args[0], ".trace") {
		read = readRecording
	}
	f, err := read(ts.MkAbs(args[0]))
	ts.Check(err)
	ts.Check(compareForest(ts, f, args[1]))
}
