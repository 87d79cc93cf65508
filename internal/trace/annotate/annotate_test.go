package annotate_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/gsym"
	"cwrap/internal/format/captureplan"
	"cwrap/internal/testenv"
	"cwrap/internal/trace"
	"cwrap/internal/trace/annotate"
)

// The program prints what the runtime records of a call: an entry address and a return address.
const source = `#include <stdio.h>
void leaf(void) { printf("%p %p", (void *)leaf, __builtin_return_address(0)); }
static inline __attribute__((always_inline)) void middle(void) {
    leaf();
}
int main(void) {
    middle();
    return 0;
}
`

// bias is where the trace says that the program was loaded.
const bias = 0x7000_0000

// recording is a program in the working folder, and a trace that has it as its module.
type recording struct {
	trace.Trace
	module       *trace.Module
	site, caller uint64 // in the file
}

func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	testenv.Need(t, name)
	return testenv.Run(t, "", append([]string{name}, args...)...)
}

func build(t *testing.T, output string, flags ...string) {
	t.Helper()
	run(t, "gcc", append([]string{"-no-pie", "-Wl,--build-id", "a.c", "-o", output}, flags...)...)
}

func record(t *testing.T, flags ...string) *recording {
	t.Helper()
	dir := t.TempDir()
	t.Chdir(dir)
	if err := os.WriteFile("a.c", []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	build(t, "program", flags...)
	r := &recording{module: &trace.Module{Path: filepath.Join(dir, "program"), Bias: bias, Low: bias, High: 2 * bias}}
	if _, err := fmt.Sscan(run(t, r.module.Path), &r.site, &r.caller); err != nil {
		t.Fatal(err)
	}
	r.module.BuildID = open(t, "program").ID
	process := &trace.Process{Modules: []*trace.Module{r.module}}
	r.Processes = []*trace.Process{process}
	r.Stacks = []*trace.Stack{{Process: process}}
	r.Functions = []trace.Function{{}, {Symbol: "leaf"}, {Symbol: "middle"}}
	r.Processor = &cpu.AMD64
	return r
}

// The functions of a recording.
const leaf, middle = 1, 2

func open(t *testing.T, path string) *debuginfo.Binary {
	t.Helper()
	binary, err := debuginfo.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(binary.Close)
	return binary
}

func openSources(t *testing.T, paths ...string) *annotate.Sources {
	t.Helper()
	sources, err := annotate.OpenSources(paths)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(sources.Close)
	return sources
}

func (r *recording) callOfLeaf() *trace.Event {
	return &trace.Event{Func: leaf, Detail: &trace.Detail{Site: bias + r.site, ReturnAddress: bias + r.caller}}
}

const wholeChain = "a.c:2, from a.c:4 inlined at a.c:7"

func TestLines(t *testing.T) {
	r := record(t, "-g")
	lines := annotate.NewLines(&r.Trace, openSources(t), func(err error) { t.Error(err) })
	check := func(why, want string, change func(*trace.Event)) {
		t.Helper()
		event := r.callOfLeaf()
		change(event)
		if got := lines.Text(event); got != want {
			t.Errorf("%s: got %q, want %q", why, got, want)
		}
	}
	check("a root", wholeChain, func(*trace.Event) {})
	lines.Text(&trace.Event{Func: middle})
	check("under its inlined caller", "a.c:2, from a.c:4", func(e *trace.Event) { e.Depth = 1 })
	check("perhaps a tail call", "a.c:2, returns to a.c:4 inlined at a.c:7", func(e *trace.Event) {
		e.Detail.ReturnAddress = uint64(int64(e.Detail.ReturnAddress) | captureplan.MaybeTailCalled)
	})
	check("called from no module", "a.c:2", func(e *trace.Event) { e.Detail.ReturnAddress = 3 * bias })
	check("a site in another function", "", func(e *trace.Event) { e.Detail.Site = bias + r.caller })
}

func TestLinesOfAnotherBuildAreRefused(t *testing.T) {
	r := record(t, "-g")
	run(t, "cp", "program", "kept")
	build(t, "program", "-g", "-O1")
	var warnings []string
	lines := annotate.NewLines(&r.Trace, openSources(t), func(err error) { warnings = append(warnings, err.Error()) })
	other := r.callOfLeaf()
	other.Detail.Site++
	if text := lines.Text(r.callOfLeaf()) + lines.Text(other); text != "" {
		t.Errorf("got %q", text)
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0], "has changed since it was recorded") {
		t.Errorf("the warnings are %q", warnings)
	}
	if err := openSources(t, "program").Check(&r.Trace); err == nil || !strings.Contains(err.Error(), "which is not in the trace") {
		t.Errorf("for the new build, got %v", err)
	}
	kept := openSources(t, "kept")
	got := annotate.NewLines(&r.Trace, kept, func(err error) { t.Error(err) }).Text(r.callOfLeaf())
	if err := kept.Check(&r.Trace); err != nil || got != wholeChain {
		t.Errorf("with the recorded build, got %q and %v", got, err)
	}
}

func TestLinesFromAGSYMFileBesideTheProgram(t *testing.T) {
	r := record(t, "-g")
	dwarf, err := gsym.FromDWARF(open(t, "program"))
	if err != nil {
		t.Fatal(err)
	}
	data, err := dwarf.Encode()
	if err != nil {
		t.Fatal(err)
	}
	run(t, "strip", "--strip-debug", "program")
	if err := openSources(t).LacksLines(r.module); !errors.Is(err, debuginfo.ErrNoDebugInfo) {
		t.Errorf("without the file, got %v", err)
	}
	if err := os.WriteFile("program.gsym", data, 0o600); err != nil {
		t.Fatal(err)
	}
	sources := openSources(t)
	got := annotate.NewLines(&r.Trace, sources, func(err error) { t.Error(err) }).Text(r.callOfLeaf())
	if err := sources.LacksLines(r.module); err != nil || got != wholeChain {
		t.Errorf("with the file, got %q and %v", got, err)
	}
}

func TestLookup(t *testing.T) {
	r := record(t, "-g")
	table, _, err := openSources(t).Open("program")
	if err != nil {
		t.Fatal(err)
	}
	call := r.caller - 1
	file := filepath.Join(filepath.Dir(r.module.Path), "a.c")
	for word, want := range map[string]string{
		fmt.Sprintf("%X", call): fmt.Sprintf("%#x middle at %s:4\n    inlined into main at %[2]s:7\n", call, file),
		"0x10":                  "0x10 ?\n",
		"main":                  "",
	} {
		if got, err := annotate.Lookup(table, word, false); got != want || (err != nil) != (want == "") {
			t.Errorf("%s gives %q, %v", word, got, err)
		}
	}
}

func TestValuesOfAForkedProcessUseItsParentsPlan(t *testing.T) {
	number := captureplan.Piece{Format: captureplan.Signed, Bits: 8}
	plan := captureplan.Plan{Sites: []captureplan.Site{
		{Address: 1, Entry: captureplan.Entry{Pieces: []captureplan.Piece{{Text: "n="}, number}}},
		{Address: 2, Entry: captureplan.Entry{IsResult: true, Pieces: []captureplan.Piece{number}}},
	}}
	module := &trace.Module{}
	parent := &trace.Process{Modules: []*trace.Module{module}}
	child := &trace.Process{ForkedFrom: parent}
	growing := &trace.Trace{Processes: []*trace.Process{parent, child}, Stacks: []*trace.Stack{{Process: child}}}
	values := annotate.NewValues(growing)
	check := func(entry uint64, want string, wantResult bool) {
		t.Helper()
		const captured = "\x01\xfe\x01" // the number 254
		text, isResult := values.Text(&trace.Event{Detail: &trace.Detail{PlanEntry: entry, Text: captured}})
		if text != want || isResult != wantResult {
			t.Errorf("entry %d gives %q, %v", entry, text, isResult)
		}
	}
	check(1, "", false)
	if annotate.HasValues(growing) {
		t.Error("there are values without a plan")
	}
	module.Plan, _ = plan.Encode(1)
	check(1, "n=-2", false)
	check(2, "-2", true)
	check(3, "", false)
	if !annotate.HasValues(growing) || annotate.HasCallers(growing) {
		t.Error("the plan is taken for one of --lines, or for none")
	}
}
