package captureplanner_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

var (
	seeds     = flag.Uint64("seeds", 1, "how many random programs to try for each way of compiling")
	firstSeed = flag.Uint64("first-seed", 1, "the seed of the first")
)

func TestMain(m *testing.M) { testenv.Main(m) }

// call is a generated function, and what its one call should look like.
type call struct {
	name   string
	real   bool // it is not inlined, so unless gcc has cloned it, no value may be missing
	shown  string
	unused []string // its parameters that are structs, and of which its own code takes no address
}

func (g *generator) anyType() cType {
	switch kind := g.IntN(10); {
	case kind < 3:
		return pick(g, g.records...)
	case kind == 3 && g.cxx:
		return pick(g, g.classes...)
	}
	return pick(g, g.scalars...)
}

// signature is the parts of a function and of its call.
type signature struct {
	parameters, arguments, shown []string
	unused                       []string
	setup, body                  string
	forwarded                    []int // the parameters that it passes on to an inlined function
}

func (g *generator) addParameter(s *signature, name string) {
	t := g.anyType()
	v, declared := t.value(), t.name
	argument := v.source
	if t.number && g.IntN(2) == 0 { // a value that the compiler cannot know
		s.setup += fmt.Sprintf("volatile %s %s = %s; ", t.name, name, v.source)
		argument = fmt.Sprintf("(%s)%s", t.name, name)
	}
	if !slices.ContainsFunc(g.classes, func(class cType) bool { return class.name == t.name }) && g.IntN(2) == 0 {
		s.forwarded = append(s.forwarded, len(s.parameters))
	}
	switch use := g.IntN(6); {
	case use == 0 && g.cxx:
		declared, v.shown = "const "+t.name+" &", "(?:"+v.shown+`|@0x\w+)`
		s.body += fmt.Sprintf("escape(&%s); ", name)
	case use == 1:
		s.body += fmt.Sprintf("escape(&%s); ", name)
	case use == 2 && t.number: // what is shown must be the value from before the change
		s.body += fmt.Sprintf("%s = %s; sink = %[1]s; ", name, pick(g, "3", name+" / 2 + 1"))
	case use <= 4 && t.number:
		s.body += fmt.Sprintf("sink = %s; ", name)
	case strings.HasPrefix(t.name, "S"):
		s.unused = append(s.unused, name)
	}
	s.parameters, s.arguments = append(s.parameters, declared+" "+name), append(s.arguments, argument)
	s.shown = append(s.shown, name+"="+v.shown)
}

// addInner declares a function for the signature's body to call first.
func (g *generator) addInner(s *signature) call {
	name := g.name("inner")
	var parameters, arguments, shown []string
	for _, i := range s.forwarded {
		parameters, arguments, shown = append(parameters, s.parameters[i]), append(arguments, fmt.Sprint("p", i)), append(shown, s.shown[i])
	}
	g.declare("static inline void %s(%s) { sink = 1; }", name, strings.Join(parameters, ", "))
	s.body = fmt.Sprintf("%s(%s); %s", name, strings.Join(arguments, ", "), s.body)
	return call{name: name, shown: `\(` + strings.Join(shown, ", ") + `\) \{\}`}
}

// addFunction declares a function, and returns the statement that calls it.
func (g *generator) addFunction() (calls []call, statement string) {
	c, s := call{name: g.name("f")}, signature{}
	for i := range pick(g, 0, 1, 2, 3, 5, 8, 12, 18) {
		g.addParameter(&s, fmt.Sprint("p", i))
	}
	if len(s.forwarded) > 0 && g.IntN(2) == 0 {
		calls = append(calls, g.addInner(&s))
	}
	resultType, result := "void", ""
	if t := g.anyType(); g.IntN(5) > 0 {
		v := t.value()
		resultType, result, s.body = t.name, " = "+v.shown, s.body+"return "+v.source+";"
	}
	style := pick(g, "__attribute__((noipa))", "__attribute__((noipa))", "__attribute__((noinline))", "__attribute__((noinline, used))",
		"__attribute__((always_inline)) inline")
	c.unused = s.unused
	c.real = !strings.Contains(style, "always_inline")
	parameters, callee := strings.Join(s.parameters, ", "), c.name
	if parameters == "" {
		parameters = "void"
	}
	definition := fmt.Sprintf("%s %s %s(%s) { %s }", style, resultType, c.name, parameters, s.body)
	if g.cxx && g.IntN(3) == 0 {
		g.declare("namespace { struct %s_ { %s }; }", c.name, definition)
		callee, s.shown = c.name+"_()."+c.name, append([]string{"this=" + orUnknown(`0x\w+`)}, s.shown...)
	} else {
		g.declare("static %s", definition)
	}
	c.shown = `\(` + strings.Join(s.shown, ", ") + `\) \{\}` + result
	statement = fmt.Sprintf("%s(%s)", callee, strings.Join(s.arguments, ", "))
	if result != "" {
		statement = fmt.Sprintf("%s result = %s; escape(&result)", resultType, statement)
	}
	return append(calls, c), fmt.Sprintf("{ %s%s; }\n", s.setup, statement)
}

func generate(seed uint64, cxx bool, functions int) (source string, calls []call) {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), cxx: cxx}
	g.declare("#include <stdbool.h>\nstatic volatile double sink;")
	g.declare("__attribute__((noipa)) static void escape(const void *p) {}")
	g.addScalars()
	for range 30 {
		g.addRecord()
	}
	if cxx {
		g.declare("#include <string>\nstruct Owner { ~Owner() {} };")
		g.addClasses()
	}
	body := ""
	for range functions {
		added, statement := g.addFunction()
		calls, body = append(calls, added...), body+statement
	}
	return g.declarations.String() + "int main(void) {\n" + body + "}\n", calls
}

func TestRandomSignatures(t *testing.T) {
	for i, build := range []string{
		"gcc -O0", "gcc -O2", "gcc -O3 -gdwarf-4 -fPIC " + testenv.BranchProtection(), "gcc -Os -fno-inline",
		"g++ -O0 -gdwarf-4", "g++ -O2", "gcc -O2 -fno-omit-frame-pointer -fstack-protector-all",
		"gcc -O2 -flto", "g++ -O2 -flto -flto-partition=max",
	} {
		for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
			t.Run(fmt.Sprint(build, " seed ", seed), func(t *testing.T) { checkProgram(t, strings.Fields(build), 100*seed+uint64(i)) })
		}
	}
}

// With -target aarch64, all the tests here are for that processor.
func TestSignaturesOnAArch64(t *testing.T) {
	testenv.RunForAarch64(t, `TestRandomSignatures/g\+\+_-O2_seed`)
}

func needMicrosoftABI(t *testing.T) {
	if testenv.Target() != "x86_64" {
		t.Skip("only x86-64 has ms_abi")
	}
}

// Where some functions have another calling convention, values may be missing, but none may be wrong.
func TestMixedConventions(t *testing.T) {
	needMicrosoftABI(t)
	for i, build := range []string{"gcc -O0", "gcc -O2"} {
		for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
			t.Run(fmt.Sprint(build, " seed ", seed), func(t *testing.T) { checkMixed(t, strings.Fields(build), 100*seed+uint64(i)) })
		}
	}
	t.Run("a copy in the frame proves nothing", func(t *testing.T) { checkMixed(t, []string{"gcc", "-O0"}, 400) })
}

func checkMixed(t *testing.T, build []string, seed uint64) {
	source, calls := generate(seed, false, 120)
	for i := range calls {
		calls[i].real = false
	}
	checkCalls(t, build, strings.ReplaceAll(source, "((noinline", "((ms_abi, noinline"), calls)
}

// hasClone looks in nm's output for the name as it is in C, or mangled with its length.
func hasClone(symbols, name string) bool {
	pattern := fmt.Sprintf(`( %s|%d%[1]s\w*)(\.lto_priv\.\d+)?\.(constprop|isra|part)`, name, len(name))
	return regexp.MustCompile(pattern).MatchString(symbols)
}

// Without hooks, gcc makes more clones, and nothing keeps a function's first statements apart from its entry.
func TestSkippingInlined(t *testing.T) {
	bodies := regexp.MustCompile(`noinline.*?\) \{ `)
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			source, calls := generate(100*seed, false, 120)
			source = bodies.ReplaceAllString(source, `$0 __asm__ volatile(""); `) // or gcc drops calls that have no effect
			checkCalls(t, []string{"--skip-inlined", "gcc", "-O2", "-fno-ipa-icf"}, source, slices.DeleteFunc(calls, func(c call) bool { return !c.real }))
		})
	}
}

func isCXX(build []string) bool { return slices.Contains(build, "g++") }

func checkProgram(t *testing.T, build []string, seed uint64) {
	source, calls := generate(seed, isCXX(build), 120)
	checkCalls(t, build, source, calls)
}

func checkCalls(t *testing.T, build []string, source string, calls []call) {
	testenv.Need(t, "gcc", "g++", "nm")
	dir := t.ArtifactDir()
	if err := os.WriteFile(filepath.Join(dir, "random.c"), []byte(source), 0o666); err != nil {
		t.Fatal(err)
	}
	if isCXX(build) {
		build = append(build, "-std=gnu++17", "-fext-numeric-literals")
	}
	testenv.Run(t, dir, append(append([]string{"cwrap"}, build...), "-g", "-w", "-Wno-psabi", "random.c", "-o", "random")...)
	testenv.Run(t, dir, "cwrap", "record", "--args", "--", "./random")
	tree := testenv.Run(t, dir, "cwrap", "replay", "--only", "*f[0-9]*[0-9]") + testenv.Run(t, dir, "cwrap", "replay", "--only", "inner*")
	shown, missing, symbols := 0, 0, testenv.Run(t, dir, "nm", "random")
	for _, c := range calls {
		line := regexp.MustCompile(`(?m)\b` + c.name + `(\(.*?) // #1$`).FindStringSubmatch(tree)
		complete := c.real && !hasClone(symbols, c.name)
		if line == nil {
			t.Fatalf("%s is not in the tree:\n%.2000s", c.name, tree)
		}
		required := line[1]
		// aarch64 passes a large struct by its address, which the prologue at -O0 may overwrite if nothing needs it.
		if testenv.Target() == "aarch64" && slices.Contains(build, "-O0") {
			for _, name := range c.unused {
				required = strings.Replace(required, name+"=?", "", 1)
			}
		}
		switch {
		case !regexp.MustCompile("^" + c.shown + "$").MatchString(line[1]):
			t.Errorf("%s is shown wrongly:\n got %s\nwant %s", c.name, line[1], strings.NewReplacer(`(?:\?|`, "", `\`, "", ")", "").Replace(c.shown))
		case complete && strings.Contains(required, "?"):
			t.Errorf("%s lacks a value: %s", c.name, line[1])
		case !complete:
			shown, missing = shown+strings.Count(line[1], "="), missing+strings.Count(line[1], "=?")+strings.Count(line[1], "= ?")
		}
	}
	t.Logf("in inlined and cloned functions, %d of %d values are missing", missing, shown)
	if missing > shown*2/3 {
		t.Error("too many are missing")
	}
}

// With gcc 12, each of these programs has a false location of one kind.
func TestFalseLocations(t *testing.T) {
	for name, c := range map[string]struct {
		build string
		seed  uint64
	}{
		"register pair": {"g++ -O2", 1005},
		"long double":   {"gcc -O3 -gdwarf-4 -fPIC " + testenv.BranchProtection(), 1802},
	} {
		t.Run(name, func(t *testing.T) { checkProgram(t, strings.Fields(c.build), c.seed) })
	}
}
