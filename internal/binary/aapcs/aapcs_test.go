package aapcs_test

import (
	"fmt"
	"strings"
	"testing"

	"cwrap/internal/binary/aapcs"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/binary/placement"
	"cwrap/internal/testenv"
	"cwrap/internal/testenv/places"
)

// compile returns the places of each function in a source, as "x0 | v0 -> x0".
func compile(t *testing.T, name, source string, flags ...string) map[string]string {
	t.Helper()
	testenv.NeedCross(t)
	unit, binary := places.Compile(t, testenv.Cross("gcc"), name, source, flags...)
	return places.Of(unit, func(f *debuginfo.Function, signature *debuginfo.Signature) placement.Call {
		return aapcs.Confirm(f, signature, aapcs.Places(f, signature), machinecode.TakenBy(binary, f))
	})
}

const types = `typedef float Vector __attribute__((vector_size(16)));
typedef int Short __attribute__((vector_size(8)));
typedef float Tiny __attribute__((vector_size(4)));
typedef float Wide __attribute__((vector_size(32)));
struct Empty {};
struct Mixed { double d; int i; };
struct Floats { float a, b[2]; };
struct Five { float a[5]; };
struct Quads { long double a, b, c, d; };
struct Halves { __fp16 a, b; };
struct Vectors { Vector a, b; };
struct Unlike { Short a; double b; };
struct Based : Empty { float a, b; };
struct Padded { Empty e; float a; };
struct Overlaid { [[no_unique_address]] Empty e; float a; };
union Either { float a; _Complex float b; };
struct Hole { float f; int : 32; };
struct Pair { long a, b; };
struct alignas(16) Aligned { long a, b; };
struct Member { alignas(16) long a; };
struct Large { long a, b, c; };
struct Owner { long handle; ~Owner(); };
struct Open { float a, b[0]; };
#define SEVEN(t) t t##0, t t##1, t t##2, t t##3, t t##4, t t##5, t t##6
`

// The expected places follow the section "Parameter passing" of AAPCS64. Places also checks each against gcc's own locations.
func TestPlaces(t *testing.T) {
	const longs, floats = "x0 | x1 | x2 | x3 | x4 | x5 | x6 | ", "v0 | v1 | v2 | v3 | v4 | v5 | v6 | "
	cases := []struct{ why, result, parameters, want string }{
		{"two kinds of register", "int", "int a, double b, char *c, long double d", "x0 | v0 | x1 | v1 -> x0"},
		{"a ninth integer", "void", "SEVEN(long), long a, char b, int c", longs + "x7 | [sp+0] | [sp+8] -> none"},
		{"a register for each float", "Floats", "Floats a, Halves b, Either c", "v0, v1, v2 | v3, v4 | v5, v6 -> v0, v1, v2"},
		{"whatever their size", "Quads", "Quads a, Vectors b, _Complex double c", "v0, v1, v2, v3 | v4, v5 | v6, v7 -> v0, v1, v2, v3"},
		{"others are integers", "Mixed", "Mixed a, Unlike b, Hole c, Five d", "x0, x1 | x2, x3 | x4 | [x5] -> x0, x1"},
		{"empty classes", "void", "Empty a, Based b, Padded c, Overlaid d, int e", "x0 | v0, v1 | x1 | v2 | x2 -> none"},
		{"no register after the stack", "void", "SEVEN(long), Pair a, long b, float c", longs + "[sp+0] | [sp+16] | v0 -> none"},
		{"nor a vector register", "void", "SEVEN(float), Floats a, float b, Vector c, int d", floats + "[sp+0] | [sp+16] | [sp+32] | x0 -> none"},
		{"an even pair", "__int128", "int a, __int128 b, int c, Member d", "x0 | x2, x3 | x4 | x6, x7 -> x0, x1"},
		{"only members align", "void", "int a, Aligned b, int c", "x0 | x1, x2 | x3 -> none"},
		{"a result in memory moves nothing", "Large", "int a, Large b, Wide c", "x0 | [x1] | [x2] -> [x8]"},
		{"an address on the stack", "void", "SEVEN(long), long a, Large b", longs + "x7 | [[sp+0]] -> none"},
		{"a class with a destructor", "Owner", "Owner a, int b", "[x0] | x1 -> [x8]"},
		{"variadic", "void", "int a, double b, ...", "x0 | v0 -> none"},
		{"C and C++ differ", "Open", "int a, Open b, int c", "x0 | ? | ? -> ?"},
		{"gcc's own rule", "void", "Tiny a", "? -> none"},
		{"SVE", "__SVInt32_t", "int a, __SVInt32_t b, float c", "x0 | ? | ? -> ?"},
	}
	source := types
	for i, c := range cases {
		source += fmt.Sprintf("extern \"C\" %s f%d(%s) { __builtin_trap(); }\n", c.result, i, c.parameters)
	}
	for _, level := range []string{"-O0", "-O2 -msve-vector-bits=128"} {
		found := compile(t, "a.cc", source, strings.Fields(level+" -std=c++2a -march=armv8.2-a+sve")...)
		for i, c := range cases {
			if got := found[fmt.Sprint("f", i)]; got != c.want {
				t.Errorf("%s, %s: got %s, want %s", level, c.why, got, c.want)
			}
		}
	}
}

// DWARF tells neither that a struct is packed, nor of a bit-field without a name.
func TestWhatTypesHideShowsInTheCode(t *testing.T) {
	const source = `struct __attribute__((packed)) packed { __int128 n; };
union hidden { float f; int : 3; };
long pair(int a, struct packed b) { return b.n; }
float single(union hidden a) { return a.f; }
`
	for _, level := range []string{"-O0", "-O2"} {
		found := compile(t, "a.c", source, level)
		if found["pair"] != "? | ? -> ?" || found["single"] != "? -> ?" {
			t.Errorf("%s: got %v", level, found)
		}
	}
}

func TestTypesOfCAlone(t *testing.T) {
	const source = `struct pair { long a, b; };
struct atomic { _Atomic struct pair p; };
struct vector { int v __attribute__((vector_size(8))); char end[0]; };
struct complex { struct { _Complex float c; char end[0]; } inner[1]; };
struct number { double d; char end[0]; };
struct widened { long n; __int128 : 0; };
long widened(int a, struct widened b) { return b.n; }
void atomic(int a, struct atomic b) {}
struct vector vector(void) { __builtin_trap(); }
struct complex complex(void) { __builtin_trap(); }
struct number number(void) { __builtin_trap(); }
`
	found := compile(t, "a.c", source, "-O2")
	for symbol, want := range map[string]string{
		"widened": "x0 | ? -> x0", "atomic": "x0 | x2, x3 -> none", "vector": " -> ?", "complex": " -> ?", "number": " -> x0",
	} {
		if found[symbol] != want {
			t.Errorf("%s: got %s, want %s", symbol, found[symbol], want)
		}
	}
}

func TestStructsInMemory(t *testing.T) {
	const source = "struct s { int n; }; struct s f(int n) { return (struct s){n}; }"
	for flags, want := range map[string]string{"-O2": "x0 -> x0", "-fpcc-struct-return": "x0 -> [x8]", "-fpcc-struct-return -gno-record-gcc-switches": "x0 -> ?"} {
		if got := compile(t, "a.c", source, strings.Fields(flags)...)["f"]; got != want {
			t.Errorf("%s: got %s, want %s", flags, got, want)
		}
	}
}
