package testscripts

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"cwrap/internal/testenv"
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
	noRseq   bool // the kernel refuses restartable sequences, so every event takes the slow path
}

var logSettings = []string{"CWRAP_LOG_VERBOSITY_SET=1", "CWRAP_LOG_FILE=%s", "CWRAP_LOG_THREAD_ID=1", "CWRAP_LOG_LIMIT=1000000000"}

var tracingModes = []tracingMode{
	{name: "off"},
	{name: "log", settings: logSettings, read: readLog},
	{name: "curt", settings: append([]string{"CWRAP_LOG_CURT=1"}, logSettings...), read: readLog},
	{name: "record", settings: []string{"CWRAP_RECORD=%s"}, read: readRecording},
	{name: "filtered", settings: []string{"CWRAP_RECORD=%s", "CWRAP_DEPTH=16000000"}, read: readRecording},
	{name: "general", settings: []string{"CWRAP_RECORD=%s", "CWRAP_LIMIT=1000000000"}, read: readRecording},
	{name: "no-rseq", settings: []string{"CWRAP_RECORD=%s"}, read: readRecording, noRseq: true},
}

// dropping keeps other calls in each run, so all that can be asked of its trace is that it is sound.
var dropping = tracingMode{name: "dropping", settings: []string{"CWRAP_RECORD=%s", "CWRAP_RECORD_MIN_TIME=5us"}, read: readRecording}

const noRseqNotice = "cwrap: tracing is slow, with system calls for each event: " +
	"the kernel, a sandbox or an emulator refuses restartable sequences (rseq)\n"

// command returns the words that run a program in this mode, with its log or trace going to output.
func (m tracingMode) command(output string, program ...string) []string {
	words := []string{"env"}
	if m.noRseq && !testenv.Emulated() {
		words = []string{withoutRseq(), "env"}
	}
	for _, setting := range m.settings {
		words = append(words, strings.ReplaceAll(setting, "%s", output))
	}
	return append(words, program...)
}

// withoutRseq builds testdata/without_rseq.c beside the cwrap under test, and returns its path.
var withoutRseq = sync.OnceValue(func() string {
	cwrap, err := exec.LookPath("cwrap")
	if err != nil {
		panic(err)
	}
	path := filepath.Join(filepath.Dir(cwrap), "without-rseq")
	if out, err := exec.Command("gcc", "testdata/without_rseq.c", "-o", path).CombinedOutput(); err != nil {
		panic(fmt.Sprintf("building %s: %v\n%s", path, err, out))
	}
	return path
})

// TestModesTakeTheirPaths tells the paths apart by their system calls: only the slow one blocks signals.
func TestModesTakeTheirPaths(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc", "strace")
	if testenv.Emulated() {
		t.Skip("qemu-user has only the slow path")
	}
	const calls = 1000
	dir := t.TempDir()
	source := fmt.Sprintf("void leaf(void) {}\nint main(void) { for (int i = 0; i < %d; i++) leaf(); }\n", calls)
	if err := os.WriteFile(filepath.Join(dir, "loop.c"), []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	testenv.Run(t, dir, "cwrap", "gcc", "loop.c", "-o", "loop")
	for _, mode := range tracingModes {
		if !slices.Contains(mode.settings, "CWRAP_RECORD=%s") {
			continue
		}
		strace := []string{"strace", "-e", "trace=rt_sigprocmask"}
		output := testenv.Run(t, dir, append(strace, mode.command(mode.name+".trace", "./loop")...)...)
		if notices := strings.Count(output, noRseqNotice); notices > 1 || notices == 1 != mode.noRseq {
			t.Errorf("%s: the slow path was announced %d times", mode.name, notices)
		}
		masks := strings.Count(output, "rt_sigprocmask(")
		// A call is two events, and each blocks and unblocks.
		if mode.noRseq && masks < 4*calls || !mode.noRseq && masks > calls/10 {
			t.Errorf("%s: %d calls changed the signal mask %d times", mode.name, calls, masks)
		}
	}
}

// twins COMPILER ARGS... builds plain-O0, traced-O0, plain-O2 and traced-O2.
func buildTwins(ts *testscript.TestScript, args []string) {
	for _, level := range twinLevels {
		buildsSilently(ts, slices.Concat(args, []string{level, "-I", ts.Getenv("PROJECT") + "/runtime/c/include", "-o", "plain" + level}))
		buildsSilently(ts, slices.Concat([]string{"cwrap"}, args, []string{level, "-I", ts.Getenv("PROJECT") + "/runtime/c/include", "-o", "traced" + level}))
	}
}

// survives [-not=MODE]... FOREST ARGS... runs the twins. In each mode, the traced one must print the same as the plain
// one and end the same way, and its calls must be FOREST. That may be /REGEXP/, or @counts: then every call must have
// returned, and there must be as many as the program wrote into the file counts, in lines of a name and a number.
func checkSurvival(ts *testscript.TestScript, args []string) {
	modes := append(slices.Clone(tracingModes), dropping)
	for ; strings.HasPrefix(args[0], "-not="); args = args[1:] {
		modes = slices.DeleteFunc(slices.Clone(modes), func(m tracingMode) bool { return "-not="+m.name == args[0] })
	}
	for _, level := range twinLevels {
		plain := observe(ts, slices.Concat([]string{"env", "./plain" + level}, args[1:]))
		for _, mode := range modes {
			output := ts.MkAbs(mode.name + level + ".out")
			traced := observe(ts, append(mode.command(output, "./traced"+level), args[1:]...))
			if mode.noRseq || testenv.Emulated() {
				traced = strings.Replace(traced, noRseqNotice, "", 1)
			}
			if traced != plain {
				ts.Fatalf("%s %s: the plain program gives\n%s\nbut the traced one\n%s", level, mode.name, plain, traced)
			}
			if mode.read == nil {
				continue
			}
			f, err := mode.read(output)
			if err == nil && mode.name != dropping.name {
				err = compareForest(ts, f, args[0])
			}
			if err != nil {
				ts.Fatalf("%s %s: %v", level, mode.name, err)
			}
		}
	}
}

func observe(ts *testscript.TestScript, command []string) string {
	ending := "success"
	err := ts.Exec(command[0], command[1:]...)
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
func checkForest(ts *testscript.TestScript, args []string) {
	read := readLog
	if strings.HasSuffix(args[0], ".trace") {
		read = readRecording
	}
	f, err := read(ts.MkAbs(args[0]))
	ts.Check(err)
	ts.Check(compareForest(ts, f, args[1]))
}
