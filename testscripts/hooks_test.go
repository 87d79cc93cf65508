package testscripts

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"cwrap/instrument"
	"cwrap/internal/binary/image"
	"cwrap/internal/testenv"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
	"cwrap/mangle"
)

// These tests build a program twice, with hooks that log the address gcc passes and with cwrap, and compare the
// two runs event by event.

var (
	csmithSeeds = flag.Int("csmith", 5, "how many csmith programs to check against gcc's hooks")
	workloads   = flag.Bool("workloads", false, "also check the programs in bench/workloads against gcc's hooks, and their values against -O0")
)

var levels = []string{"-O0", "-O2", "-O3 -fPIC", "-Os", "-O2 -fno-inline"}

const (
	gccHooks     = "-finstrument-functions -finstrument-functions-exclude-file-list=/usr/include,/usr/lib/gcc," + testenv.CrossRoot
	minimumRate  = 0.995 // of a workload's hook calls, the share that the dataflow must bind
	minimumHooks = 1000
)

func TestOddCodeAgreesWithHooks(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc", "g++")
	for _, suffix := range testenv.GCCSuffixes() {
		for _, flags := range oddCodeFlags("gcc" + suffix) {
			for compiler, source := range map[string]string{"gcc" + suffix: "odd.c", "g++" + suffix: "odd.cc"} {
				t.Run(compiler+" "+flags, func(t *testing.T) {
					t.Parallel()
					c := newComparison(t, compiler, flags, absolute(t, "testdata/hooks", source))
					c.checkWrapper()
					c.checkRewrite()
				})
			}
		}
	}
}

func oddCodeFlags(compiler string) []string {
	if testenv.Target() == "aarch64" {
		return []string{
			"-O0 -fPIC -g", "-O2 -g -mbranch-protection=standard", "-Os -fno-pie -no-pie -mcmodel=tiny", "-O2 -fno-inline -fno-plt -fstack-protector-all",
			"-O2 -mcmodel=large -fno-pie -no-pie", "-O2 -fpic -mharden-sls=all", "-O1 -fnon-call-exceptions -fomit-frame-pointer -fstack-clash-protection",
		}
	}
	thunks := "-O2 -fno-plt -mindirect-branch=thunk -mfunction-return=thunk"
	const prefixes = "-mindirect-branch-cs-prefix" // which gcc 10 lacks
	if exec.Command(compiler, prefixes, "-fsyntax-only", "-xc", os.DevNull).Run() == nil {
		thunks += " " + prefixes
	}
	return []string{
		"-O0 -fPIC -g", "-O2 -g", "-Os -fno-pie -no-pie -masm=intel", "-O2 -fno-inline -fno-plt -fcf-protection -fstack-protector-all",
		"-O2 -mcmodel=large -fPIC", thunks, "-O1 -fnon-call-exceptions -fno-omit-frame-pointer -mstackrealign",
	}
}

// compilerFor lets the installed compilers take turns, so that a second one adds no builds.
func compilerFor(seed int, name string) string {
	suffixes := testenv.GCCSuffixes()
	return name + suffixes[seed%len(suffixes)]
}

func TestCsmithAgreesWithHooks(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc", "csmith", "/usr/include/csmith")
	var started, compared atomic.Int32
	t.Cleanup(func() {
		if started.Load() > 0 && compared.Load() == 0 {
			t.Error("no program was compared")
		}
	})
	for seed := 1; seed <= *csmithSeeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			started.Add(1)
			dir := t.TempDir()
			copyLibrary(t, "/usr/include/csmith", dir)
			testenv.Run(t, dir, "csmith", "--seed", fmt.Sprint(seed), "--output", "random.c")
			testenv.Run(t, dir, "gcc", "-w", "-I.", "random.c", "-o", "plain")
			if runsForEver(t, filepath.Join(dir, "plain")) {
				t.Skip("this program does not end")
			}
			compared.Add(1)
			c := newComparison(t, compilerFor(seed, "gcc"), levels[seed%len(levels)]+" -w -I"+dir, filepath.Join(dir, "random.c"))
			c.checkWrapper()
			c.checkRewrite()
		})
	}
}

// runsForEver limits CPU time, so that the answer holds on a busy machine too. Any other failure fails the test.
func runsForEver(t *testing.T, program string) bool {
	out, err := exec.Command("sh", "-c", `ulimit -c 0; ulimit -S -t 1; exec "$0"`, program).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Sys().(syscall.WaitStatus).Signal() == syscall.SIGXCPU {
		return true
	}
	if err != nil {
		t.Fatalf("the plain program fails: %v\n%s", err, out)
	}
	return false
}

func TestDataflowBindsRealHooks(t *testing.T) { checkImageCodecs(t, "gcc") }

func TestDataflowBindsRealHooksOnAarch64(t *testing.T) { checkImageCodecs(t, testenv.Cross("gcc")) }

func checkImageCodecs(t *testing.T, gcc string) {
	t.Parallel()
	testenv.Need(t, gcc, "/usr/include/stb")
	dir := t.TempDir()
	copyLibrary(t, "/usr/include/stb", filepath.Join(dir, "stb"))
	source := absolute(t, "../bench/workloads/image.c")
	testenv.Run(t, dir, slices.Concat([]string{gcc, "-O2", "-I.", "-S", source, "-o", "image.s"}, strings.Fields(gccHooks))...)
	checkBindingRate(t, filepath.Join(dir, "image.s"))
}

// checkBindingRate takes the assembly of one program, with real calls of the hooks.
func checkBindingRate(t *testing.T, paths ...string) {
	var bound, all int
	for _, path := range paths {
		assembly, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		stats, err := instrument.Rewrite(io.Discard, assembly, instrument.Options{})
		if err != nil {
			t.Fatal(err)
		}
		bound += stats.Dataflow
		all += stats.Dataflow + stats.RunTime
	}
	t.Logf("the dataflow binds %d of %d hook calls", bound, all)
	if all < minimumHooks {
		t.Errorf("a rate needs at least %d hook calls", minimumHooks)
	} else if rate := float64(bound) / float64(all); rate < minimumRate {
		t.Errorf("that is %.2f%%, and less than %.2f%%", 100*rate, 100*minimumRate)
	}
}

func TestWorkloadsAgreeWithHooks(t *testing.T) {
	if !*workloads {
		t.Skip("takes many minutes; give -workloads to run it")
	}
	testenv.Need(t, "gcc", "g++", "/usr/share/duktape", "/usr/include/stb", "/usr/include/nlohmann")
	dir := t.TempDir()
	copyLibrary(t, "/usr/share/duktape", dir)
	copyLibrary(t, "/usr/include/stb", filepath.Join(dir, "stb"))
	copyLibrary(t, "/usr/include/nlohmann", filepath.Join(dir, "nlohmann"))
	for _, program := range [][]string{{"gcc", "js.c", "duktape.c"}, {"gcc", "image.c"}, {"g++", "json.cc"}} {
		sources := []string{absolute(t, "../bench/workloads", program[1])}
		for _, name := range program[2:] {
			sources = append(sources, filepath.Join(dir, name))
		}
		for _, level := range levels {
			t.Run(program[1]+" "+level, func(t *testing.T) {
				c := newComparison(t, program[0], level+" -I"+dir, sources...)
				c.checkWrapper()
				if level == "-O2" {
					checkBindingRate(t, c.checkRewrite()...)
				}
			})
		}
	}
}

func absolute(t *testing.T, parts ...string) string {
	path, err := filepath.Abs(filepath.Join(parts...))
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// copyLibrary takes headers out of the system folders, so that their functions are traced.
func copyLibrary(t *testing.T, from, to string) {
	if err := os.CopyFS(to, os.DirFS(from)); err != nil {
		t.Fatal(err)
	}
}

// comparison holds the reference run of one program at one setting.
type comparison struct {
	*testing.T
	dir     string
	command []string // the compiler and its flags
	sources []string
	output  string
	events  []uint64            // twice the function's address, plus one for an exit
	symbols map[uint64][]string // several where they are aliases
}

func newComparison(t *testing.T, compiler, flags string, sources ...string) *comparison {
	c := &comparison{T: t, dir: t.TempDir(), command: append([]string{compiler}, strings.Fields(flags)...), sources: sources}
	if strings.HasPrefix(compiler, "g++") {
		c.command = append(c.command, "-fno-declone-ctor-dtor") // as cwrap does, so that one constructor is one call
	}
	c.run("gcc", "-O2", "-fPIC", "-c", absolute(t, "testdata/hooks/log.c"))
	c.run(slices.Concat(c.command, strings.Fields(gccHooks), sources, []string{"log.o", "-lm", "-o", "reference"})...)
	c.output = c.run("./reference", "1")
	log, err := os.ReadFile(filepath.Join(c.dir, "events"))
	c.check(err)
	c.events = make([]uint64, len(log)/8)
	c.check(binary.Read(bytes.NewReader(log), binary.LittleEndian, c.events))
	c.readSymbols()
	return c
}

func (c *comparison) run(words ...string) string { return testenv.Run(c.T, c.dir, words...) }

func (c *comparison) check(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

func (c *comparison) readSymbols() {
	file, err := elf.Open(filepath.Join(c.dir, "reference"))
	c.check(err)
	defer func() { _ = file.Close() }()
	symbols, err := file.Symbols()
	c.check(err)
	start := symbols[slices.IndexFunc(symbols, func(s elf.Symbol) bool { return s.Name == "__executable_start" })].Value
	c.symbols = map[uint64][]string{}
	for _, symbol := range symbols {
		c.symbols[symbol.Value-start] = append(c.symbols[symbol.Value-start], mangle.Canonical(symbol.Name))
	}
}

func (c *comparison) checkWrapper() {
	if messages := c.run(slices.Concat([]string{"cwrap"}, c.command, c.sources, []string{"-lm", "-o", "wrapped"})...); messages != "" {
		c.Errorf("the build says:\n%s", messages)
	}
	c.compare("./wrapped")
}

// checkRewrite uses real calls of the hooks, which only dataflow can bind. It returns the paths of gcc's assembly.
func (c *comparison) checkRewrite() []string {
	var inputs, outputs []string
	for i, source := range c.sources {
		input, output := filepath.Join(c.dir, fmt.Sprintf("gcc%d.s", i)), fmt.Sprintf("rewritten%d.s", i)
		c.run(slices.Concat(c.command, strings.Fields(gccHooks), []string{"-S", source, "-o", input})...)
		c.run("cwrap", "rewrite", input, "-o", output)
		inputs, outputs = append(inputs, input), append(outputs, output)
	}
	c.run(slices.Concat([]string{"cwrap"}, c.command, outputs, []string{"-lm", "-o", "rewritten"})...)
	c.compare("./rewritten")
	return inputs
}

func (c *comparison) compare(program string) {
	_, err := image.OpenVerified(filepath.Join(c.dir, program))
	c.check(err)
	for _, setting := range []string{"TRACING=off", "CWRAP_RECORD=" + selection.DefaultPath} {
		if output := withoutEmulatorNotice(program, c.run("env", setting, program, "1")); output != c.output {
			c.Fatalf("with %s, %s prints\n%s\nand not\n%s", setting, program, output, c.output)
		}
	}
	stream, err := new(selection.Options).Open(filepath.Join(c.dir, selection.DefaultPath), io.Discard)
	c.check(err)
	c.check(stream.Finish(c.compareEvents(stream)))
	c.Logf("%s: %d events agree", program, len(c.events))
}

func (c *comparison) compareEvents(stream *selection.Stream) error {
	count := 0
	for {
		events, err := stream.Next()
		if errors.Is(err, io.EOF) && count == len(c.events) && count > 0 {
			return nil
		}
		if err != nil {
			return fmt.Errorf("after %d of %d events: %w", count, len(c.events), err)
		}
		for _, event := range events {
			symbol := stream.Functions[event.Func].Symbol
			if count == len(c.events) {
				return fmt.Errorf("cwrap has more than gcc's %d events: %s", count, symbol)
			}
			want, exits := c.symbols[c.events[count]/2], c.events[count]%2 == 1
			if !slices.Contains(want, symbol) || exits != (event.Kind == trace.Exit) || event.Flags&^trace.Thrown != 0 {
				return fmt.Errorf("event %d: gcc has %s (exit: %t), cwrap has %s (%+v)", count, want, exits, symbol, event)
			}
			count++
		}
	}
}
