package sysv_test

import (
	"fmt"
	"testing"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
	"cwrap/internal/binary/sysv"
	"cwrap/internal/testenv"
	"cwrap/internal/testenv/places"
)

func compile(t *testing.T, name, source string, flags ...string) *debuginfo.Unit {
	t.Helper()
	testenv.NeedTarget(t, "x86_64")
	unit, _ := places.Compile(t, "gcc", name, source, flags...)
	return unit
}

const types = `struct Mixed { double d; int i; };
struct Floats { float a, b, c; };
struct Shared { float f; int i; };
struct Pair { long a, b; };
struct Large { long a, b, c; };
struct __attribute__((packed)) Unaligned { char c; int i; };
struct Hole { float f; int : 32; };
union Either { double d; long l; };
struct Empty {};
struct Owner { long handle; ~Owner(); };
typedef float Vector __attribute__((vector_size(16)));
typedef float Wide __attribute__((vector_size(32)));
`

// The expected places follow section 3.2.3 of the psABI. Places also checks each against gcc's own locations.
func TestPlaces(t *testing.T) {
	cases := []struct{ why, result, parameters, want string }{
		{"two kinds of register", "int", "int a, double b, char *c, float d", "rdi | xmm0 | rsi | xmm1 -> rax"},
		{"a seventh integer", "void", "long a, long b, long c, long d, long e, long f, char g, long h",
			"rdi | rsi | rdx | rcx | r8 | r9 | [rsp+8] | [rsp+16] -> none"},
		{"a class for each eightbyte", "Mixed", "Mixed a, Floats b", "xmm0, rdi | xmm1, xmm2 -> xmm0, rax"},
		{"an integer wins an eightbyte", "Either", "Shared a, Either b", "rdi | rsi -> rax"},
		{"a struct is never split", "Pair", "long a, long b, long c, long d, long e, Pair f, long g",
			"rdi | rsi | rdx | rcx | r8 | [rsp+8] | r9 -> rax, rdx"},
		{"a result in memory takes rdi", "Large", "int a, Large b, Unaligned c", "rsi | [rsp+8] | [rsp+32] -> [rax]"},
		{"long double is aligned", "long double", "Large a, long double b", "[rsp+8] | [rsp+40] -> st0"},
		{"complex numbers", "_Complex long double", "_Complex float a, _Complex double b", "xmm0 | xmm1, xmm2 -> st0, st1"},
		{"16 bytes", "__int128", "Vector a, __int128 b", "xmm0 | rdi, rsi -> rax, rdx"},
		{"an empty class", "void", "Empty a, int b", "none | rdi -> none"},
		{"a class with a destructor", "Owner", "Owner a, int b", "[rsi] | rdx -> [rax]"},
		{"a wide vector depends on AVX", "int", "int a, Wide b, int c", "rdi | ? | ? -> rax"},
		{"an unnamed bit-field is not described", "void", "Hole a", "? -> none"},
	}
	source := types
	for i, c := range cases {
		source += fmt.Sprintf("extern \"C\" %s f%d(%s) { __builtin_trap(); }\n", c.result, i, c.parameters)
	}
	for _, level := range []string{"-O0", "-O2"} {
		found := places.Of(compile(t, "a.cc", source, level), sysv.Places)
		for i, c := range cases {
			if got := found[fmt.Sprint("f", i)]; got != c.want {
				t.Errorf("%s, %s: got %s, want %s", level, c.why, got, c.want)
			}
		}
	}
}

func TestOldStyleFloatArrivesAsDouble(t *testing.T) {
	unit := compile(t, "a.c", "float old(x) float x; { return x; }\nfloat modern(float x) { return x; }\n", "-std=gnu89")
	for symbol, want := range map[string]string{"old": "double", "modern": "float"} {
		signature := unit.FunctionNamed(symbol).Signature()
		if got := placement.PassedType(signature, signature.Parameters[0]).Name; got != want {
			t.Errorf("%s is passed a %s", symbol, got)
		}
	}
}

func TestAnotherConventionIsNeverTakenForSystemV(t *testing.T) {
	const source = `__attribute__((ms_abi)) long microsoft(long a, long b) { return a - b; }
long usual(long a, long b) { return a * b; }
double alike(double a) { return a + a; }
struct pair { double a, b; };
double doubtful(struct pair p) { return p.a; }
`
	for _, level := range []string{"-O0", "-O2"} {
		unit := compile(t, "a.c", source, level)
		found := places.Of(unit, sysv.NewChecker(unit))
		for symbol, want := range map[string]string{
			"microsoft": "? | ? -> ?", "usual": "rdi | rsi -> rax", "alike": "xmm0 -> xmm0", "doubtful": "? -> ?",
		} {
			if got := found[symbol]; got != want {
				t.Errorf("%s, %s: got %s, want %s", level, symbol, got, want)
			}
		}
	}
}
