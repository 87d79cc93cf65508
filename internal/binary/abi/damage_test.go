package abi_test

import (
	"bytes"
	"debug/elf"
	"errors"
	"flag"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/binary/abi"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/gsym"
	"cwrap/internal/testenv"
)

var rounds = flag.Int("rounds", 1500, "how many damaged files to try")

const source = `
struct Node { Node *next; int grid[2][3]; unsigned bits : 3; union { float f; char c; }; enum { A, B } kind; virtual ~Node(); };
Node::~Node() {}
struct Pair { float x; int y; Pair(const Pair &) = default; };
typedef int (*Callback)(Node &, ...);
static int twice(int n) { return 2 * n; }
int visit(Node node, Pair pair, Callback callback, long double scale) { return callback(node, twice(pair.y)); }
`

// Damaged debug information may give an error or unknown values, but never a panic or an endless loop.
func TestDamagedDebugInformation(t *testing.T) {
	testenv.Need(t, "g++")
	path := filepath.Join(t.TempDir(), "lib.so")
	compile := exec.Command("g++", "-gdwarf-5", "-O2", "-shared", "-fPIC", "-xc++", "-", "-o", path)
	compile.Stdin = strings.NewReader(source)
	if out, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	whole, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	file, err := elf.NewFile(bytes.NewReader(whole))
	if err != nil {
		t.Fatal(err)
	}
	random, refused := rand.New(rand.NewPCG(1, 1)), 0
	names := []string{".debug_info", ".debug_info", ".debug_info", ".debug_abbrev", ".debug_line", ".debug_loclists", ".eh_frame"}
	for range *rounds {
		damaged, section := slices.Clone(whole), file.Section(names[random.IntN(len(names))])
		for range 1 + random.IntN(3) {
			damaged[section.Offset+random.Uint64N(section.Size)] = byte(random.Uint32())
		}
		if err := os.WriteFile(path, damaged, 0o666); err != nil {
			t.Fatal(err)
		}
		if readAll(path) != nil {
			refused++
		}
	}
	if refused == 0 || refused == *rounds {
		t.Errorf("%d of %d files were refused", refused, *rounds)
	}
}

func readAll(path string) error {
	binary, err := debuginfo.Open(path)
	if err != nil {
		return err
	}
	defer binary.Close()
	for _, symbol := range binary.Symbols() {
		binary.FrameAddress(symbol.Address + symbol.Size - 1)
	}
	described, err := abi.Read(binary)
	if err != nil {
		return err
	}
	source, err := gsym.FromDWARF(binary)
	if err == nil {
		_, err = source.Encode()
	}
	if err != nil {
		return err
	}
	return errors.Join(described.WriteText(io.Discard), binary.Missing())
}
