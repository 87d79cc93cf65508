package sourcetext

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
	"pgregory.net/rapid"
)

// read takes a source, followed by headers in txtar form.
func read(t *testing.T, source string, defines ...string) *Text {
	dir, archive := t.TempDir(), txtar.Parse([]byte(source))
	for _, f := range archive.Files {
		path := filepath.Join(dir, f.Name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, f.Data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Read(Input{Path: dir + "/main.c", Content: archive.Comment, Defines: defines,
		Dirs: []string{dir + "/include"}, SystemDirs: []string{dir + "/system"}})
}

func TestMeaningOfDebugPrintf(t *testing.T) {
	const use = "void f() { debug_printf(\"x\"); }\n"
	for want, sources := range map[Meaning][]string{
		Unused: {
			"// debug_printf(x)\n/* void debug_printf(); */ char *s = \"debug_printf()\", *r = R\"x(\" debug_printf() )x\";",
			"int my_debug_printf(void);",
			"#include <lib.h>\n-- system/lib.h --\nvoid debug_printf(const char *);",
		},
		Ours: {
			use,
			"void f() { if (a) debug_printf(s); else debug_printf(s); ONCE(debug_printf(s)); RARELY debug_printf(\"x\"); }",
			"#define LOG debug_printf\n",
			"#ifndef CWRAP\n#define debug_printf(...)\n#endif\n" + use,
			"#if defined CWRAP || defined(X)\n#else\nvoid debug_printf(char *);\n#endif\n" + use,
			"#if !defined(CWRAP) && X\n#include \"stubs.h\"\n#endif\n" + use + "-- stubs.h --\n#define debug_printf(...)",
			"#if 0\nit's\n#define debug_printf\n#endif\n" + use,
			"#ifndef debug_printf\n#define debug_printf printf\n#define params_printf printf\n#endif\n" + use,
			"#ifndef debug_printf\n#define debug_printf printf\n#endif\n#if !defined(result_printf)\n#define result_printf printf\n#endif\n" + use,
			"#ifndef append_printf\n#include <stubs.h>\n#endif\n" + use + "-- include/stubs.h --\n#define append_printf\n#define debug_printf",
		},
		Own: {
			"#define debug_printf(...) \\\n puts(\"\")\n" + use,
			"#ifndef debug_printf\n#define debug_printf puts\n#endif\n" + use,
			"#ifndef debug_printf\n#define debug_printf puts\n#define plain_printf puts\n#endif\n" + use,
			"#define debug_printf puts\n#ifndef params_printf\n#define params_printf puts\n#endif\n" + use,
			"void\ndebug_printf(Text t);",
			"__attribute__((cold)) debug_printf(const char *s) {}",
			"void (*debug_printf)(char *);" + use,
			"void f() { log->debug_printf(\"x\"); }",
			"int n = 1'000; int f() { return debug_printf(\"x\"); }",
			"\uFEFF#include \"a/a.h\"\r\n" + use + "-- a/a.h --\n # include \"b.h\"\n-- a/b.h --\n#include \"a.h\"\n#define debug_printf",
			"#define CONFIG <c.h>\n#include CONFIG\n" + use + "-- include/c.h --\n#define debug_printf",
			"#include <lib.h>\n" + use + "-- system/lib.h --\nvoid debug_printf(const char *);",
		},
	} {
		for _, source := range sources {
			got := read(t, source).Meanings()["debug_printf"]
			if got == OwnMacro && strings.Contains(source, "#define debug_printf") {
				got = Own
			}
			if got != want {
				t.Errorf("got %d, not %d, for:\n%s", got, want, source)
			}
		}
	}
}

func TestCommandLineCounts(t *testing.T) {
	got := read(t, "", "debug_printf(...)=", `MORE=append_printf("x")`).Meanings()
	if want := map[string]Meaning{"debug_printf": OwnMacro, "append_printf": Ours}; !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestMeaningOfCorID(t *testing.T) {
	for source, want := range map[string]Meaning{
		"void f() { cor_id = 1; }":                     Ours,
		"struct s { int cor_id; }; int f(int cor_id);": Ours,
		"extern __thread int cor_id;":                  Ours,
		"__thread int cor_id = 0;":                     DefinesOurs,
		"static char cor_id = 7;":                      Own,
		"namespace n { long cor_id(); }":               Own,
	} {
		if got := read(t, source).Meanings()[CorID]; got != want {
			t.Errorf("got %d, not %d, for %s", got, want, source)
		}
	}
}

func TestFunctionsWithAWord(t *testing.T) {
	for source, want := range map[string]string{
		"long a(int x) { if (x) { [[gnu::WORD]] return b(x); } } long b(int x) { return 0; }":                                   "a",
		"#include \"m.h\"\nstatic API(1) long op(int *p) { NEXT(p[1]); }\n-- m.h --\n#define TAIL WORD\n#define NEXT(x) TAIL x": "op",
		"namespace n { struct S : B { Task<int> run(Opts o = {}) const { for (;;) { WORD x; } } }; }":                           "run",
		"template <class T> auto S<T>::operator()(T t) -> Task { WORD t; }":                                                     "operator(",
		"struct T { A operator WORD() { return {}; } };":                                                                        "",
		"int main() { spawn([&]() -> Task { WORD x; }); if (a[1]) { } }":                                                        Lambda,
		"int main() { spawn([] { }); EACH(x) { WORD x; } }":                                                                     "EACH main",
		"__attribute__((WORD(\"internal\"))) int secret(int); int plain(int);":                                                  "secret",
		"int f() { /* WORD */ }": "",
	} {
		if got := strings.Join(read(t, source).FunctionsWith("WORD"), " "); got != want {
			t.Errorf("got %q, not %q, for %s", got, want, source)
		}
	}
}

func TestWholeFileQuestions(t *testing.T) {
	for source, want := range map[string][]bool{
		"// a\nmodule;\n#include <x>\nexport module m;": {true, false, true},
		"export module m;":                                    {true, false, true},
		"import m; int module;\n#include UNKNOWN\n":           {false, false, false},
		"struct A { bool await_suspend(H); };":                {false, false, true},
		"#include <t>\n-- system/t --\nH<> await_suspend(H);": {false, true, true},
	} {
		text := read(t, source)
		if got := []bool{text.IsModuleUnit(), text.HasSymmetricTransfer(), !text.MayMention("CWRAP")}; !slices.Equal(got, want) {
			t.Errorf("got %v for %s", got, source)
		}
	}
}

func TestNothingThatAFileHoldsMakesItsOwnDefinitionOurs(t *testing.T) {
	fragments := strings.Fields(`# define include if else elif endif ifndef defined CWRAP debug_printf cor_id ( ) { } [ ] ; " ' R" /* */ // \ < > ! && 1 WORD`)
	rapid.Check(t, func(t *rapid.T) {
		parts := rapid.SliceOf(rapid.SampledFrom(append(fragments, "\n", "\n#", " "))).Draw(t, "parts")
		text := Read(Input{Path: "/nowhere/main.c", Content: []byte("#define debug_printf\n" + strings.Join(parts, ""))})
		text.FunctionsWith("WORD")
		if text.Meanings()["debug_printf"] < OwnMacro || text.HasSymmetricTransfer() {
			t.Fatal("wrong answer")
		}
	})
}

func TestFarHeadersWaitUntilTheyMatter(t *testing.T) {
	source := "#include <0.h>\n"
	for i := range nearFiles + 10 {
		source += fmt.Sprintf("-- include/%d.h --\n#include <%d.h>\n", i, i+1)
	}
	source += "void debug_printf(int);"
	if text := read(t, source); text.Meanings()["debug_printf"] != Unused || len(text.files) != nearFiles {
		t.Errorf("read %d files", len(text.files))
	}
	if got := read(t, "void f() { debug_printf(1); }\n"+source).Meanings()["debug_printf"]; got != Own {
		t.Errorf("got %d", got)
	}
}
