package debuginfo

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

func run(t *testing.T, name string, args ...string) {
	t.Helper()
	testenv.Need(t, name)
	testenv.Run(t, "", append([]string{name}, args...)...)
}

// compile makes a shared library of a source with this file name, and returns its path.
func compile(t *testing.T, name, source string, flags ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, "gcc", append([]string{"-shared", "-fPIC", "-nostdlib", path, "-o", path + ".so"}, flags...)...)
	return path + ".so"
}

func open(t *testing.T, path string, candidates ...string) *Binary {
	t.Helper()
	binary, err := Open(path, candidates...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(binary.Close)
	return binary
}

// find goes from the symbol table to a function, by its address.
func find(t *testing.T, binary *Binary, symbol string) (*Unit, *Function) {
	t.Helper()
	if err := binary.Load(); err != nil {
		t.Fatal(err)
	}
	address, _ := binary.addressOf(symbol)
	number, ok := binary.UnitAt(address)
	if !ok {
		t.Fatalf("no unit has %s", symbol)
	}
	unit, err := binary.Unit(number)
	if err != nil {
		t.Fatal(err)
	}
	function := unit.FunctionAt(address)
	if function == nil || function.Symbol() != symbol || function.Ranges[0].Start != address {
		t.Fatalf("at %s there is %+v", symbol, function)
	}
	return unit, function
}

func forEachVersion(t *testing.T, test func(t *testing.T, flag string)) {
	for _, flag := range []string{"-gdwarf-4", "-gdwarf-5"} {
		t.Run(flag, func(t *testing.T) { test(t, flag) })
	}
}

func TestSignatureAndLayout(t *testing.T) {
	const source = `enum colour { red = -1, green = 7 };
struct node { char tag; unsigned low : 3, high : 9; double weights[2]; struct node *next; };
struct __attribute__((packed)) tight { char c; int i; };
typedef unsigned long size;
size walk(struct node n, struct tight p, enum colour c, const char *const *names, int (*each)(long, ...), int (*rows)[3], ...) { return 0; }
`
	forEachVersion(t, func(t *testing.T, flag string) {
		_, walk := find(t, open(t, compile(t, "a.c", source, flag)), "walk")
		signature := walk.Signature()
		var got []string
		for _, p := range signature.Parameters {
			got = append(got, fmt.Sprintf("%s: %s, size %d, align %d", p.Name, p.Type.Name, p.Type.Size, p.Type.Align))
		}
		want := []string{
			"n: struct node, size 32, align 8",
			"p: struct tight, size 5, align 1",
			"c: enum colour, size 4, align 4",
			"names: const char *const *, size 8, align 8",
			"each: int (*)(long int, ...), size 8, align 8",
			"rows: int (*)[3], size 8, align 8",
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got\n%s", strings.Join(got, "\n"))
		}
		if result := signature.Result; !signature.Variadic || result.Name != "size" || result.Underlying().Kind != Unsigned {
			t.Errorf("variadic is %v, and the result %+v", signature.Variadic, result)
		}
		node := signature.Parameters[0].Type
		var fields []string
		for _, f := range node.Fields {
			fields = append(fields, fmt.Sprintf("%s@%d:%d", f.Name, f.BitOffset, f.BitSize))
		}
		if got := strings.Join(fields, " "); got != "tag@0:0 low@8:3 high@11:9 weights@64:0 next@192:0" {
			t.Fatalf("the fields are %s", got)
		}
		if node.Fields[4].Type.Target != node {
			t.Error("next does not lead back to the struct")
		}
		if got := signature.Parameters[2].Type.Enumerators; !slices.Equal(got, []Enumerator{{"red", -1}, {"green", 7}}) {
			t.Errorf("the enumerators are %v", got)
		}
	})
}

func TestHowClassesArePassed(t *testing.T) {
	const source = `namespace n {
struct Plain { int i; Plain(int); };
struct Defaulted { int i; Defaulted(const Defaulted &) = default; ~Defaulted() = default; };
struct Destroyed { int i; ~Destroyed(); };
struct Copied { int i; Copied(const Copied &); };
struct Pinned { int i; Pinned(const Pinned &) = delete; };
struct Holder { Destroyed member; };
struct Dynamic { virtual void f() {} };
struct MaybeCopied { int i; MaybeCopied(const MaybeCopied &, int = 0); };
}
using namespace n;
extern "C" void take(Plain, Defaulted, Destroyed, Copied, Pinned, Holder, Dynamic, MaybeCopied) {}
`
	_, take := find(t, open(t, compile(t, "a.cc", source, "-g")), "take")
	want := map[string]Passing{
		"n::Plain": ByValue, "n::Defaulted": ByValue, "n::Destroyed": ByReference, "n::Copied": ByReference,
		"n::Pinned": ByReference, "n::Holder": ByReference, "n::Dynamic": ByReference, "n::MaybeCopied": Unsure,
	}
	for _, p := range take.Signature().Parameters {
		if passing, ok := want[p.Type.Name]; !ok || passing != p.Type.Passing {
			t.Errorf("%s has the passing %d", p.Type.Name, p.Type.Passing)
		}
		delete(want, p.Type.Name)
	}
	if len(want) > 0 {
		t.Errorf("missing: %v", want)
	}
}

// In DWARF 4 an empty range at the very start of a unit reads as the end of its list, so another function comes first.
const inliningSource = `void sink(int); void before(void) {}
static inline __attribute__((always_inline)) void inner(int i) {
    sink(i);
}
int outer(int first, int second) {
    inner(first);
    return second;
}
`

func TestOptimisedCode(t *testing.T) {
	forEachVersion(t, func(t *testing.T, flag string) {
		unit, outer := find(t, open(t, compile(t, "a.c", inliningSource, flag, "-O2")), "outer")
		if build := outer.Build(); build != (Build{Release: testenv.GCC(), Optimised: true, Tracked: true, MergesCalls: true, DropsParameters: true}) {
			t.Errorf("the build is %+v", build)
		}
		if len(outer.Inlined) != 1 || len(outer.Inlined[0].Ranges) == 0 {
			t.Fatalf("the inlined copies are %+v", outer.Inlined)
		}
		inner := outer.Inlined[0]
		if inner.Symbol() != "inner" || inner.Defined().Line != 2 || inner.Called().Line != 6 || filepath.Base(inner.Called().File) != "a.c" {
			t.Errorf("%s is defined at %v and called at %v", inner.Symbol(), inner.Defined(), inner.Called())
		}
		inside := inner.Ranges[len(inner.Ranges)-1].End - 1
		if scopes := outer.Scopes(inside); !slices.Equal(scopes, []*Function{outer, inner}) {
			t.Errorf("the scopes are %v", scopes)
		}
		rows, err := unit.Lines()
		after := slices.IndexFunc(rows, func(row Row) bool { return row.Address > inside })
		if err != nil || after < 1 || rows[after-1].Line != 3 {
			t.Errorf("%#x is not on line 3 in %v (%v)", inside, rows, err)
		}
		const inRDI, inRSI, inX0, inX1 = 0x55, 0x54, 0x50, 0x51 // DW_OP_reg0 is 0x50
		for i, want := range map[string][]byte{"x86_64": {inRDI, inRSI}, "aarch64": {inX0, inX1}}[testenv.Target()] {
			if location, listed := outer.Signature().Parameters[i].LocationOnEntry(outer); !listed || !bytes.Equal(location, []byte{want}) {
				t.Errorf("parameter %d is at %x", i, location)
			}
		}
	})
}

func TestFrameAddress(t *testing.T) {
	testenv.NeedTarget(t, "x86_64")
	const rbp, rsp = 6, 7
	for _, tables := range []string{"-fasynchronous-unwind-tables", "-fno-asynchronous-unwind-tables"} { // .eh_frame and .debug_frame
		binary := open(t, compile(t, "a.c", inliningSource, "-g", "-fcf-protection=none", tables))
		_, outer := find(t, binary, "outer")
		code := outer.Ranges[0]
		for _, c := range []struct {
			where            string
			address          uint64
			register, offset byte
		}{
			{"at the entry", code.Start, rsp, 8},
			{"after the push", code.Start + 1, rsp, 16},
			{"in the body", code.Start + 4, rbp, 16},
			{"at the ret", code.End - 1, rsp, 8},
		} {
			if got := binary.FrameAddress(c.address); !bytes.Equal(got, []byte{opRegisterOffset, c.register, c.offset}) {
				t.Errorf("%s, %s: got %x", tables, c.where, got)
			}
		}
		if got := binary.FrameAddress(code.End); got != nil {
			t.Errorf("%s, past the end: got %x", tables, got)
		}
	}
}

func TestLineTablesAloneGiveNoSignature(t *testing.T) {
	if _, outer := find(t, open(t, compile(t, "a.c", inliningSource, "-g1")), "outer"); outer.Signature() != nil {
		t.Errorf("got %+v", outer.Signature())
	}
}

func TestSeparateDebugFile(t *testing.T) {
	for _, buildID := range []string{"-Wl,--build-id", "-Wl,--build-id=none"} {
		path := compile(t, "a.c", inliningSource, "-g", buildID)
		otherBuild := compile(t, "a.c", inliningSource, "-g", "-O2", buildID)
		debugFile := filepath.Join(filepath.Dir(path), "kept.dbg")
		id := open(t, path).ID
		run(t, "objcopy", "--only-keep-debug", path, debugFile)
		run(t, "strip", path)

		stripped := open(t, path, otherBuild)
		if err := stripped.Load(); !errors.Is(err, ErrNoDebugInfo) {
			t.Errorf("%s: with the debug information of another build, got %v", buildID, err)
		}
		if !bytes.Equal(stripped.ID, id) {
			t.Errorf("%s: stripping changed the ID", buildID)
		}
		run(t, "objcopy", "--add-gnu-debuglink="+debugFile, path)
		find(t, open(t, path), "outer")
	}
}
