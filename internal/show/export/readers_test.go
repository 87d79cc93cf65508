package export

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"cwrap/internal/testenv"
	"cwrap/internal/trace"
	"cwrap/internal/trace/tracetest"
)

// npmPackage returns the folder into which scripts/install-npm has put a package.
func npmPackage(t *testing.T, name string) string {
	t.Helper()
	folder, err := filepath.Abs("../../../build/node_modules/" + name)
	if err != nil {
		t.Fatal(err)
	}
	testenv.Need(t, folder)
	return folder
}

func devTools(t *testing.T, task string, input []byte) string {
	t.Helper()
	return consume(t, input, "node", "testdata/devtools.mjs", npmPackage(t, "@paulirish/trace_engine"), task)
}

func treeInDevTools(t *testing.T, b *tracetest.Builder) string {
	t.Helper()
	out, _, err := convert(t, "chrome", b)
	if err != nil {
		t.Fatal(err)
	}
	return devTools(t, "tree", out)
}

func TestDevToolsKeepsThreadsFibersAndProcessesApart(t *testing.T) {
	b := tracetest.New()
	process := b.Process(7, "demo")
	main, other, fiber := process.Thread(7), process.Thread(8), process.Fiber(1)
	main.Enter("main").Sleep(10).Enter("first").Sleep(10)
	other.Enter("second").Sleep(10).Switch(fiber).Enter("task").Sleep(10).Switch(other.Own).Sleep(10)
	main.Message(trace.Line, "hello").Sleep(10).Exit().Sleep(10).Switch(fiber).Exit().Switch(main.Own).Sleep(10)
	other.Exit().Sleep(10)
	process.Thread(8).Enter("reuses_tid").Sleep(10).Unwind().Sleep(10)
	child := main.Fork(9).Enter("in_child").Sleep(9)
	twin := b.Process(9, "container").Thread(9).Enter("same_pid").Sleep(10)
	child.Exit().Sleep(10)
	twin.Exit().Sleep(10)
	main.Enter("crash").Sleep(10).Message(trace.Line, "last")
	expect(t, treeInDevTools(t, b), `
T1, pid 7
  main 0 162 not recorded
    first 10 50
      hello 50 0
    crash 150 11 not recorded
      last 160 0
T2, fiber C1, pid 7
  task 30 40
T2, pid 7
  second 20 60
T3, pid 7
  reuses_tid 90 10 unwound
T4, pid 9
  main 111 20 not recorded
    in_child 112 18
T5, pid 9
  same_pid 120 20`)
}

// Most events here have the time of the one before. An hour into a run, sums of microseconds are rounded too.
func TestDevToolsNestsCallsWithEqualTimes(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	b := tracetest.New()
	thread := b.Process(7).Thread(7).Sleep(time.Hour)
	want, depth := "T1\n", 0
	for i := range 3000 {
		indent := strings.Repeat("  ", depth+1)
		switch thread.Sleep(time.Duration(max(0, random.IntN(400)-300))); {
		case i%10 == 0:
			thread.Message(trace.Line, "note")
			want += indent + "note\n"
		case depth == 0 || random.IntN(2) == 0:
			thread.Enter(fmt.Sprint("f", i))
			want += fmt.Sprint(indent, "f", i, "\n")
			depth++
		default:
			thread.Exit()
			depth--
		}
	}
	expect(t, regexp.MustCompile(` \d+ \d+.*`).ReplaceAllString(treeInDevTools(t, b), ""), want)
}

func TestDevToolsTakesFunctionsNamedLikeChromesEvents(t *testing.T) {
	names := strings.Split(strings.TrimSpace(devTools(t, "names", nil)), "\n")
	if len(names) < 100 {
		t.Fatalf("only these names were found: %q", names)
	}
	b := tracetest.New()
	thread, want := b.Process(7).Thread(7), "T1\n"
	for i, name := range names {
		thread.Enter(name).Sleep(5).Message(trace.Line, name).Sleep(5).Exit().Sleep(10)
		want += fmt.Sprintf("  %s %d 10\n    %[1]s %[3]d 0\n", name, 20*i, 20*i+5)
	}
	expect(t, treeInDevTools(t, b), want)
}

// overlapping has two threads. The first spends 3 ms in main, and 2 of those in work.
func overlapping(t *testing.T, format string) []byte {
	t.Helper()
	b := tracetest.New()
	process := b.Process(7, "demo")
	main := process.Thread(7).Enter("main").Enter("work").Sleep(time.Millisecond)
	other := process.Thread(8).Enter("other").Sleep(time.Millisecond)
	main.Message(trace.Line, "text").Exit().Sleep(time.Millisecond).Exit()
	other.Sleep(2 * time.Millisecond).Exit()
	out, _, err := convert(t, format, b)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestSpeedscopeShowsTotalAndSelfTimes(t *testing.T) {
	testenv.Need(t, "chromium")
	page := npmPackage(t, "speedscope") + "/dist/release/index.html"
	for format, want := range map[string]string{
		"chrome": "work 2.00ms 2.00ms\nmain 3.00ms 1.00ms",
		"folded": "other 4,000,000 4,000,000\nwork 2,000,000 2,000,000\nmain 3,000,000 1,000,000",
	} {
		// This is how speedscope's own command hands a file to its page.
		dir := t.TempDir()
		script := fmt.Sprintf("speedscope.loadFileFromBase64('out', %q)", base64.StdEncoding.EncodeToString(overlapping(t, format)))
		writing := os.WriteFile(dir+"/load.js", []byte(script), 0o600)
		html, err := exec.Command("timeout", "120", "chromium", "--headless", "--no-sandbox", "--enable-unsafe-swiftshader", "--user-data-dir="+dir,
			"--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server", "--virtual-time-budget=10000", "--dump-dom",
			"file://"+page+"#view=sandwich&localProfilePath="+dir+"/load.js").Output()
		if err := errors.Join(writing, err); err != nil {
			t.Fatal(err)
		}
		text := regexp.MustCompile(`<[^>]*>`).ReplaceAllString(string(html), " ")
		got := ""
		for _, row := range regexp.MustCompile(`(\S+) +\(\S+%\) +(\S+) +\(\S+%\) +(\w+)`).FindAllStringSubmatch(text, -1) {
			got += fmt.Sprintln(row[3], row[1], row[2])
		}
		expect(t, got, want)
	}
}

func TestGoToolPprofShowsTotalAndSelfTimes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.pprof")
	if err := os.WriteFile(path, overlapping(t, "pprof"), 0o600); err != nil {
		t.Fatal(err)
	}
	got := ""
	top := consume(t, nil, "go", "tool", "pprof", "-top", path)
	for _, row := range regexp.MustCompile(`(\dms) +\S+% +\S+% +(\dms) +\S+% +(\w+)`).FindAllStringSubmatch(top, -1) {
		got += fmt.Sprintln(row[3], row[2], row[1])
	}
	expect(t, got, "other 4ms 4ms\nwork 2ms 2ms\nmain 3ms 1ms")
}
