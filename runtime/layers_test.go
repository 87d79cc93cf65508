package runtime_test

import (
	"debug/elf"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/runtimefiles"
	"cwrap/internal/testenv"
	"cwrap/runtime"
)

// layerOf gives the layer of each folder under c. A processor's folder has a part at the bottom and a part at the top.
var layerOf = map[string]string{
	"entry": "entry", "arch/entry": "entry", "arch/x86_64/entry": "entry", "arch/aarch64/entry": "entry",
	"log": "log", "record": "record", "core": "core", "sites": "sites",
	"base": "base", "arch": "base", "arch/x86_64": "base", "arch/aarch64": "base",
}

// below gives the layers that each one may use, besides itself.
var below = map[string][]string{
	"entry":  {"log", "record", "core", "sites", "base"},
	"log":    {"core", "sites", "base"},
	"record": {"core", "sites", "base"},
	"core":   {"sites", "base"},
	"sites":  {"base"},
}

func mayUse(user, used string) bool {
	from, to := layerOf[path.Dir(user)], layerOf[path.Dir(used)]
	return from == to || slices.Contains(below[from], to)
}

func forEachTarget(t *testing.T, test func(*testing.T, runtimefiles.Target)) {
	t.Helper()
	for _, target := range []runtimefiles.Target{runtimefiles.AMD64, runtimefiles.ARM64} {
		t.Run(string(target), func(t *testing.T) {
			t.Parallel()
			test(t, target)
		})
	}
}

func compilerFor(t *testing.T, target runtimefiles.Target) string {
	t.Helper()
	compiler := "gcc"
	if string(target) != testenv.Target() {
		if target != runtimefiles.ARM64 {
			t.Skip("needs a gcc for", target)
		}
		compiler = testenv.Cross("gcc")
	}
	testenv.Need(t, compiler)
	return compiler
}

// layeredFiles returns the files that make up runtime.o, by their paths from c.
func layeredFiles(t *testing.T, target runtimefiles.Target) (files []string) {
	t.Helper()
	for _, name := range target.Files() {
		name = strings.TrimPrefix(name, "c/")
		switch folder := path.Dir(name); {
		case folder == "include" || folder == "link" || path.Ext(name) == ".txt":
		case layerOf[folder] == "":
			t.Errorf("%s is in no layer", name)
		default:
			files = append(files, name)
		}
	}
	if len(files) == 0 {
		t.Fatal("found no files")
	}
	return files
}

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := runtime.Sources.ReadFile("c/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func symbolsOf(t *testing.T, target runtimefiles.Target, source string) []elf.Symbol {
	t.Helper()
	object := filepath.Join(t.TempDir(), "object.o")
	args := append(target.Flags(), "-iquote", "c", "-c", "c/"+source, "-o", object)
	if out, err := exec.Command(compilerFor(t, target), args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", source, err, out)
	}
	file, err := elf.Open(object)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	symbols, err := file.Symbols()
	if err != nil {
		t.Fatal(err)
	}
	return symbols
}

func isCold(source string) bool {
	return path.Ext(source) == ".c" && !slices.Contains(runtimefiles.HotFiles(), source)
}

// gcc may call these by itself. libc's would touch vector registers, and the program may replace them or lack libgcc's.
var compilersHelper = regexp.MustCompile(`^(mem(set|cpy|move|cmp)|__aarch64_.*|__atomic_.*|__sync_.*|__clear_cache|__\w+[dt]i[234])$`)

func TestSymbolsPointDown(t *testing.T) { forEachTarget(t, checkSymbols) }

func checkSymbols(t *testing.T, target runtimefiles.Target) {
	type use struct{ user, symbol string }
	var uses []use
	definedIn, staticIn := map[string]string{}, map[string]string{}
	for _, source := range layeredFiles(t, target) {
		if path.Ext(source) == ".h" {
			continue
		}
		for _, symbol := range symbolsOf(t, target, source) {
			if symbol.Section == elf.SHN_UNDEF {
				uses = append(uses, use{source, symbol.Name})
				if compilersHelper.MatchString(symbol.Name) {
					t.Errorf("%s calls %s", source, symbol.Name)
				}
			} else if elf.ST_BIND(symbol.Info) != elf.STB_LOCAL {
				definedIn[symbol.Name] = source
			} else if isCold(source) && elf.ST_TYPE(symbol.Info) == elf.STT_OBJECT && !strings.Contains(symbol.Name, ".") {
				// In one unit, gcc would take the two for one variable, without a word.
				if other := staticIn[symbol.Name]; other != "" {
					t.Errorf("%s and %s both have a static variable %s", other, source, symbol.Name)
				}
				staticIn[symbol.Name] = source
			}
		}
	}
	uses = slices.DeleteFunc(uses, func(u use) bool { return definedIn[u.symbol] == "" }) // libc's, or the program's
	if len(uses) == 0 {
		t.Fatal("no object uses another")
	}
	for _, u := range uses {
		if !mayUse(u.user, definedIn[u.symbol]) {
			t.Errorf("%s uses %s of %s, which is not below it", u.user, u.symbol, definedIn[u.symbol])
		}
	}
}

// Types and inline functions leave no symbols.
func TestIncludesPointDown(t *testing.T) { forEachTarget(t, checkIncludes) }

func checkIncludes(t *testing.T, target runtimefiles.Target) {
	include := regexp.MustCompile(`(?m)^#include "(.+)"`)
	for _, file := range layeredFiles(t, target) {
		for _, match := range include.FindAllStringSubmatch(read(t, file), -1) {
			if !mayUse(file, match[1]) {
				t.Errorf("%s includes %s, which is not below it", file, match[1])
			}
		}
	}
}

// A program's symbol table names the runtime's files without their folders, and doctor expects each name once.
func TestFileNamesDiffer(t *testing.T) { forEachTarget(t, checkFileNames) }

func checkFileNames(t *testing.T, target runtimefiles.Target) {
	seen := map[string]string{}
	for _, file := range layeredFiles(t, target) {
		if other := seen[path.Base(file)]; other != "" && path.Ext(file) != ".h" {
			t.Errorf("%s has the name of %s", file, other)
		}
		seen[path.Base(file)] = file
	}
}

// Shared code reaches a processor only through the headers in arch itself.
func TestSharedCodeKnowsNoProcessor(t *testing.T) {
	comment := regexp.MustCompile(`(?s)/\*.*?\*/`)
	knowledge := regexp.MustCompile(`(?i:x86|aarch64|amd64|arm64)|__builtin_ia32|<cet\.h>|\b(r[abcd]x|r[sd]i|r[sb]p)\b|->x\[|` +
		`__asm__\s+(volatile|goto)\("[^"]|SYSCALL\((open|stat|poll|access|readlink)(at)?,`)
	for _, file := range layeredFiles(t, runtimefiles.AMD64) {
		if found := knowledge.FindString(comment.ReplaceAllString(read(t, file), "")); found != "" && !strings.HasPrefix(file, "arch/") {
			t.Errorf("%s has %s, which belongs in a processor's folder", file, found)
		}
	}
}
