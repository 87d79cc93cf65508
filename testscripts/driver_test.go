package testscripts

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() {
	commands["program"] = copyProgram
	commands["builds"] = buildsSilently
	commands["once"] = buildsOnce
	negatableCommands["cc1runs"] = checkCompilerRuns
	commands["calltree"] = checkCallTree
	commands["likegcc"] = checkLikeGCC
	commands["exits"] = checkExitStatus
	commands["onlyfiles"] = checkOnlyFiles
	commands["freeport"] = pickFreePort
	commands["awaitport"] = awaitPort
	commands["goenv"] = passGoEnvironment
}

// program [DIR] copies main.c, work.c and work.h, which are valid C and C++. $TREE is their call tree.
func copyProgram(ts *testscript.TestScript, args []string) {
	ts.Check(os.CopyFS(ts.MkAbs(filepath.Join(args...)), os.DirFS(filepath.Join(ts.Getenv("PROJECT"), "testscripts/testdata/program"))))
	ts.Setenv("TREE", "main(work(leaf(half)))")
}

// builds COMMAND... is exec for a command that must succeed with nothing on standard error.
func buildsSilently(ts *testscript.TestScript, args []string) {
	ts.Check(ts.Exec(args[0], args[1:]...))
	if stderr := ts.ReadFile("stderr"); stderr != "" {
		ts.Fatalf("unexpected messages:\n%s", stderr)
	}
}

// once COMPILER ARGS... builds through cwrap without a message, and with one run of cc1 for each source.
func buildsOnce(ts *testscript.TestScript, args []string) {
	sources := 0
	for _, arg := range args {
		if slices.Contains([]string{".c", ".cc"}, filepath.Ext(arg)) {
			sources++
		}
	}
	checkCompilerRuns(ts, false, append([]string{strconv.Itoa(sources)}, args...))
	if stderr := ts.ReadFile("stderr"); stderr != "" {
		ts.Fatalf("unexpected messages:\n%s", stderr)
	}
}

// cc1runs COUNT COMPILER ARGS... checks how often cc1 runs under cwrap. With a "!" before it, the build must fail.
func checkCompilerRuns(ts *testscript.TestScript, mustFail bool, args []string) {
	log, script := ts.MkAbs("stages.log"), filepath.Join(ts.Getenv("TMPDIR"), "note-stage")
	ts.Check(os.WriteFile(log, nil, 0o600))
	ts.Check(os.WriteFile(script, []byte(`log=$1; shift; basename "$1" >>"$log"; exec "$@"`), 0o600))
	if status := statusOf(ts, slices.Concat([]string{"cwrap"}, args[1:], []string{"-wrapper", "sh," + script + "," + log})); mustFail != (status != 0) {
		ts.Fatalf("the exit status is %d", status)
	}
	if runs := strconv.Itoa(strings.Count(ts.ReadFile(log), "cc1")); runs != args[0] {
		ts.Fatalf("cc1 ran %s times, not %s", runs, args[0])
	}
}

// calltree TREE PROGRAM ARGS... checks that a program prints the same with tracing off and on, and that its calls
// are TREE, spelled as in `main(first(inner) second)`. $LEVELS can narrow what is logged.
func checkCallTree(ts *testscript.TestScript, args []string) {
	ts.Check(ts.Exec(args[1], args[2:]...))
	untraced := ts.ReadFile("stdout") + ts.ReadFile("stderr")
	log := filepath.Join(ts.Getenv("TMPDIR"), "calltree.log")
	ts.Check(os.WriteFile(log, nil, 0o600))
	defer func() { _ = os.Remove(log) }()
	logging := []string{"CWRAP_LOG_FILE=" + log, "CWRAP_LOG_VERBOSITY_SET=" + cmp.Or(ts.Getenv("LEVELS"), "1")}
	ts.Check(ts.Exec("env", append(logging, args[1:]...)...))
	if traced := ts.ReadFile("stdout") + withoutEmulatorNotice(args[1], ts.ReadFile("stderr")); traced != untraced {
		ts.Fatalf("with tracing off the program printed %q, and with it on %q", untraced, traced)
	}
	if got := spellCallTree(ts.ReadFile(log)); got != args[0] {
		ts.Fatalf("the calls are\n%s\nand not\n%s\nin this log:\n%s", got, args[0], ts.ReadFile(log))
	}
}

func spellCallTree(log string) string {
	var tree strings.Builder
	for _, match := range regexp.MustCompile(`(?m)^C\d+ +(?:\+ (.*)\(\) \{ #|\} // (.*)\(\))`).FindAllStringSubmatch(log, -1) {
		switch {
		case strings.HasPrefix(match[1]+match[2], "cwrap_log_"):
		case match[1] != "":
			tree.WriteString(match[1] + "(")
		default:
			tree.WriteString(") ")
		}
	}
	return strings.TrimSpace(strings.ReplaceAll(strings.ReplaceAll(tree.String(), " )", ")"), "()", ""))
}

// likegcc [-file=PATH]... COMPILER ARGS... runs a command without cwrap and with it. Both must print the same, end
// the same way, and write the same into each PATH.
func checkLikeGCC(ts *testscript.TestScript, args []string) {
	var files []string
	for ; strings.HasPrefix(args[0], "-file="); args = args[1:] {
		files = append(files, ts.MkAbs(strings.TrimPrefix(args[0], "-file=")))
	}
	observe := func(launcher string) string {
		for _, file := range files {
			ts.Check(os.RemoveAll(file))
		}
		status := statusOf(ts, append([]string{launcher}, args...))
		seen := fmt.Sprintf("status %d\nstdout:\n%sstderr:\n%s", status, ts.ReadFile("stdout"), ts.ReadFile("stderr"))
		for _, file := range files {
			seen += file + ":\n" + ts.ReadFile(file)
		}
		return regexp.MustCompile(`/cc\w{6}\.`).ReplaceAllString(seen, "/ccTEMP.")
	}
	if plain, wrapped := observe("env"), observe("cwrap"); plain != wrapped {
		ts.Fatalf("plain gcc gives\n%s\nbut cwrap gives\n%s", plain, wrapped)
	}
}

func statusOf(ts *testscript.TestScript, command []string) int {
	err := ts.Exec(command[0], command[1:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	ts.Check(err)
	return 0
}

// exits STATUS COMMAND... is exec for a command that must end with that status.
func checkExitStatus(ts *testscript.TestScript, args []string) {
	if got := statusOf(ts, args[1:]); strconv.Itoa(got) != args[0] {
		ts.Fatalf("the exit status is %d, not %s", got, args[0])
	}
}

// onlyfiles DIR NAME... checks that a folder holds exactly these.
func checkOnlyFiles(ts *testscript.TestScript, args []string) {
	entries, err := os.ReadDir(ts.MkAbs(args[0]))
	ts.Check(err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if !slices.Equal(names, slices.Sorted(slices.Values(args[1:]))) {
		ts.Fatalf("%s holds %q", args[0], names)
	}
}

// freeport sets $PORT to a loopback port that is not in use.
func pickFreePort(ts *testscript.TestScript, _ []string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	ts.Check(err)
	ts.Setenv("PORT", strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	ts.Check(listener.Close())
}

// awaitport waits until the script's server listens on $PORT.
func awaitPort(ts *testscript.TestScript, _ []string) {
	for range 1200 {
		if connection, err := net.Dial("tcp", "127.0.0.1:"+ts.Getenv("PORT")); err == nil {
			ts.Check(connection.Close())
			return
		}
		time.Sleep(50 * time.Millisecond)
	}
	ts.Fatalf("nothing listens on port %s", ts.Getenv("PORT"))
}

// goenv lets the script build Go code with the caches and settings of the user who runs the tests.
func passGoEnvironment(ts *testscript.TestScript, _ []string) {
	for _, name := range []string{"GOCACHE", "GOMODCACHE", "GOPROXY", "GOFLAGS", "GOTOOLCHAIN"} {
		value, err := exec.Command("go", "env", name).Output()
		ts.Check(err)
		ts.Setenv(name, strings.TrimSpace(string(value)))
	}
}
