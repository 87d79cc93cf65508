package abi_test

import (
	"debug/elf"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/binary/abi"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/testenv"
)

// llvm-dwp 14 never ends on most of gcc's DWARF 5, so clang makes that package.
var companions = []struct {
	name, compiler, flags string
	after                 string // a command to run once lib.so and its copy are linked
	file                  string
}{
	{"dwo 5", "g++", "-gdwarf-5 -gsplit-dwarf -fdebug-types-section", "", "lib.dwo"},
	{"dwo 5 in 64 bits, compressed", "g++", "-gdwarf-5 -gsplit-dwarf -gdwarf64 -gz", "", "lib.dwo"},
	{"dwo 4", "g++", "-gdwarf-4 -gsplit-dwarf", "", "lib.dwo"},
	{"dwp 4", "g++", "-gdwarf-4 -gsplit-dwarf -fdebug-types-section", "dwp lib.dwo -o lib.so.dwp", "lib.so.dwp"},
	{"dwp 5", "clang++", "-gdwarf-5 -gsplit-dwarf -fdebug-types-section", "llvm-dwp lib.dwo -o lib.so.dwp", "lib.so.dwp"},
	{"dwz", "g++", "-gdwarf-4", "dwz -m shared lib.so copy.so", "shared"},
}

// A file beside the binary gives what plain -g does. Damaged, it gives an error or unknown values, but no panic.
func TestCompanionFiles(t *testing.T) {
	for _, c := range companions {
		t.Run(c.name, func(t *testing.T) {
			testenv.Need(t, c.compiler)
			if testenv.GCC() < 11 && strings.Contains(c.flags, "-gdwarf-5") {
				t.Skip("the tools of gcc 10's time have no complete split DWARF 5")
			}
			dir := t.TempDir()
			want := describe(t, build(t, dir, c.compiler, "-g"))
			library := build(t, dir, c.compiler, c.flags)
			if after := strings.Fields(c.after); len(after) > 0 {
				testenv.Need(t, after[0])
				testenv.Run(t, dir, "cp", "lib.so", "copy.so")
				testenv.Run(t, dir, append([]string{"timeout", "60"}, after...)...)
				testenv.Run(t, dir, "rm", "-f", "lib.dwo")
			}
			if got := describe(t, library); got != want || !strings.Contains(got, "scale: long double") {
				t.Fatalf("got\n%s\nwant\n%s", got, want)
			}
			damageRepeatedly(t, filepath.Join(dir, c.file), library)
		})
	}
}

func build(t *testing.T, dir, compiler, flags string) (library string) {
	if err := os.WriteFile(filepath.Join(dir, "lib.cc"), []byte(source), 0o666); err != nil {
		t.Fatal(err)
	}
	testenv.Run(t, dir, append([]string{compiler, "-O2", "-fPIC", "-c", "lib.cc"}, strings.Fields(flags)...)...)
	testenv.Run(t, dir, compiler, "-shared", "lib.o", "-o", "lib.so")
	return filepath.Join(dir, "lib.so")
}

func describe(t *testing.T, path string) string {
	binary, err := debuginfo.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer binary.Close()
	described, err := abi.Read(binary)
	if err != nil || binary.Missing() != nil {
		t.Fatal(err, binary.Missing())
	}
	var text strings.Builder
	if err := described.WriteText(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func damageRepeatedly(t *testing.T, path, library string) {
	whole, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	file, err := elf.NewFile(strings.NewReader(string(whole)))
	if err != nil {
		t.Fatal(err)
	}
	sections := slices.DeleteFunc(file.Sections, func(s *elf.Section) bool { return !strings.Contains(s.Name, "debug") || s.FileSize == 0 })
	random, refused, tries := rand.New(rand.NewPCG(1, 1)), 0, *rounds/len(companions)
	for range tries {
		damaged, section := slices.Clone(whole), sections[random.IntN(len(sections))]
		for range 1 + random.IntN(3) {
			damaged[section.Offset+random.Uint64N(section.FileSize)] = byte(random.Uint32())
		}
		if err := os.WriteFile(path, damaged, 0o666); err != nil {
			t.Fatal(err)
		}
		if readAll(library) != nil {
			refused++
		}
	}
	if refused == 0 || refused == tries {
		t.Errorf("%d of %d files were refused", refused, tries)
	}
}
