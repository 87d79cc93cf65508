package runtime_test

import (
	"debug/elf"
	"io/fs"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/testenv"
	"cwrap/runtime"
)

// layerOf gives the layer of each folder under c. A processor's folder has a part at the bottom and a part at the top.
var layerOf = map[string]string{
	"entry": "entry", "arch/x86_64/entry": "entry",
	"log": "log", "record": "record", "core": "core", "sites": "sites",
	"base": "base", "arch/x86_64": "base",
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

// layeredFiles returns the files that make up runtime.o, by their paths from c.
func layeredFiles(t *testing.T) (files []string) {
	t.Helper()
	err := fs.WalkDir(runtime.Sources, "c", func(name string, entry fs.DirEntry, err error) error {
		name = strings.TrimPrefix(name, "c/")
		switch {
		case err != nil:
			return err
		case name == "include" || name == "link" || name == "arch/aarch64":
			return fs.SkipDir
		case entry.IsDir() || path.Ext(name) == ".txt":
		case layerOf[path.Dir(name)] == "":
			t.Errorf("%s is in no layer", name)
		default:
			files = append(files, name)
		}
		return nil
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("found %d files: %v", len(files), err)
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

func symbolsOf(t *testing.T, source string) []elf.Symbol {
	t.Helper()
	object := filepath.Join(t.TempDir(), "object.o")
	args := append(runtime.Flags(), "-iquote", "c", "-c", "c/"+source, "-o", object)
	if out, err := exec.Command("gcc", args...).CombinedOutput(); err != nil {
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
	return path.Ext(source) == ".c" && !slices.Contains(runtime.HotFiles(), source)
}

func TestSymbolsPointDown(t *testing.T) {
	testenv.Need(t, "gcc")
	type use struct{ user, symbol string }
	var uses []use
	definedIn, staticIn := map[string]string{}, map[string]string{}
	for _, source := range layeredFiles(t) {
		if path.Ext(source) == ".h" {
			continue
		}
		for _, symbol := range symbolsOf(t, source) {
			if symbol.Section == elf.SHN_UNDEF {
				uses = append(uses, use{source, symbol.Name})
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
func TestIncludesPointDown(t *testing.T) {
	include := regexp.MustCompile(`(?m)^#include "(.+)"`)
	for _, file := range layeredFiles(t) {
		for _, match := range include.FindAllStringSubmatch(read(t, file), -1) {
			if !mayUse(file, match[1]) {
				t.Errorf("%s includes %s, which is not below it", file, match[1])
			}
		}
	}
}

// A program's symbol table names the runtime's files without their folders, and doctor expects each name once.
func TestFileNamesDiffer(t *testing.T) {
	seen := map[string]string{}
	for _, file := range layeredFiles(t) {
		if other := seen[path.Base(file)]; other != "" {
			t.Errorf("%s has the name of %s", file, other)
		}
		seen[path.Base(file)] = file
	}
}
