package naming

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"cwrap/mangle"
)

// setOf takes functions as "SYMBOL", "SYMBOL FILE" or "SYMBOL FILE LINE".
func setOf(functions ...string) *Set {
	var all []Function
	for _, text := range functions {
		fields := append(strings.Fields(text), "", "")
		line, _ := strconv.Atoi(fields[2])
		all = append(all, Function{Symbol: fields[0], Short: mangle.Short(fields[0]), File: fields[1], Line: line})
	}
	return NewSet(all)
}

func matching(s *Set, pattern string, anyScope bool) (indexes []int) {
	for i := range s.Functions() {
		if s.Matches(pattern, i, anyScope) {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

func TestNames(t *testing.T) {
	for _, group := range [][][2]string{
		{{"_ZN2ns3BoxIiE3getEv", "ns::Box<>::get"}, {"main", "main"}},
		{{"_ZN3BoxIiE3getEv", "Box<int>::get()"}, {"_ZNK3BoxIiE3getEv", "Box<int>::get() const"}, {"_ZN3BoxIcE3getEv", "Box<char>::get"}},
		{{"_Z1fv", "f()"}, {"_Z1fPc", "f(char*)"}, {"_Z1fPKc", "f(char const*)"}, {"_Z1fPcz", "f(char*, ...)"}, {"f", "f [C]"}},
		{{"_Z1f1A", "f(::A)"}, {"_Z1fN2ns1AE", "f(ns::A)"}, {"_Z1fN2ns1BE", "f(B)"}},
		{{"_Z1fIyiyyEvv", "f<_, int, ..>"}, {"_Z1fIycyyEvv", "f<_, char, ..>"}},
		{{"_Z1fIJEEvv", "f<(none)>"}, {"_Z1fIJyyEEvv", "f<unsigned long long, _>"}, {"_Z1fIJyyiEEvv", "f<unsigned long long, _, int>"}},
		{{"_ZN1AD2Ev", "A::~A()"}, {"_ZN1AD0Ev", "A::~A() [deleting]"}},
		{{"_ZN1AC2Ei", "A::A(int)"}, {"_ZN1AC4Ei", "A::A(int) [body]"}},
		{{"_ZN1AmlEv", "A::operator*(void)"}, {"_ZN1AmlEi", "A::operator*(int)"}, {"_ZN1AplEi", "A::operator+"}},
		{{"_Z1fB3onev", "f [_Z1fB3onev]"}, {"_Z1fB3twov", "f [_Z1fB3twov]"}},
		{{"put util.c", "put (./util.c)"}, {"put x/util.c", "put (x/util.c)"}, {"put x/b.c", "put (b.c) [1]"}, {"put x/b.c", "put (b.c) [2]"}},
		{{"_ZZ4mainENKUliE_clEi", "main()::{lambda()#1}::operator()"}, {"_ZZ4mainENKUliE0_clEi", "main()::{lambda()#2}::operator()"}},
		{
			{"_ZZ4mainENKUliE_clEi src/p.cc 2", "main()::{lambda() at p.cc:2}::operator()"},
			{"_ZZ4mainENKUliE0_clEi src/p.cc 3", "main()::{lambda()#2 at p.cc:3}::operator()"},
			{"_ZZ4mainENKUliE1_clEi src/p.cc 3", "main()::{lambda()#3 at p.cc:3}::operator()"},
			{"_Z3runIZ4mainEUliE_EvT_", "run<{lambda() at p.cc:2}>"},
			{"_Z3runIiEvT_", "run<int>"},
		},
		{
			{"_GLOBAL__sub_I_main a.cc", "{static initialisers} (a.cc)"},
			{"_GLOBAL__sub_I.00101_main a.cc", "{static initialisers of priority 101} (a.cc)"},
			{"_Z41__static_initialization_and_destruction_0ii a.cc", "{construct globals} (a.cc)"},
			{"_Z41__static_initialization_and_destruction_0ii b.cc", "{construct globals} (b.cc)"},
		},
	} {
		var functions []string
		for _, f := range group {
			functions = append(functions, f[0])
		}
		set := setOf(functions...)
		for i, f := range group {
			if got := set.Name(i).Text; got != f[1] {
				t.Errorf("%s is called %s, want %s", f[0], got, f[1])
			}
			if got := matching(set, f[1], false); !slices.Equal(got, []int{i}) {
				t.Errorf("%s matches %v of %q", f[1], got, functions)
			}
		}
	}
}

func TestALibraryCallRenamesNoFunctionOfTheProgram(t *testing.T) {
	set := setOf("read a.c", "read "+LibraryFile, "write "+LibraryFile)
	for i, want := range []string{"read", "read (<library>)", "write"} {
		if got := set.Name(i).Text; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestPatternsChooseTheirDetails(t *testing.T) {
	set := setOf("_ZN2ns3BoxIiE3getEv", "_ZNK2ns3BoxIiE3getEv", "_ZN2ns3BoxIcE3getEv", "_ZN2ns3BoxIiE3putEPc box.h")
	for _, c := range []struct {
		pattern  string
		anyScope bool
		want     []int
	}{
		{"ns::Box<int>::get", false, []int{0, 1}},
		{"ns::Box<>::get()", false, []int{0, 2}},
		{"ns::Box<int>::*", false, []int{0, 1, 3}},
		{"*(char*)", false, []int{3}},
		{"ns::Box<_>::put(..) (box.h)", false, []int{3}},
		{"ns::Box<int>::put(c*)", false, nil},
		{"Box<char>::get", false, nil},
		{"Box<char>::get", true, []int{2}},
		{"ox<char>::get", true, nil},
	} {
		if got := matching(set, c.pattern, c.anyScope); !slices.Equal(got, c.want) {
			t.Errorf("%s matches %v, want %v", c.pattern, got, c.want)
		}
	}
}

// Each argument holds the one before it twice, so the full name has 2^40 of the first.
func TestHugeNamesAreNotSpelledOut(t *testing.T) {
	symbol := func(first string) string {
		text := "_Z1f1PI" + first + "E"
		for i := range 40 {
			previous := "S" + strings.ToUpper(strconv.FormatInt(int64(i), 36)) + "_"
			text += "S_I" + previous + previous + "E"
		}
		return text
	}
	set := setOf(symbol("i"), symbol("c"))
	if name := set.Name(1).Text; name != "f(P<char>, ..)" || !slices.Equal(matching(set, name, false), []int{1}) {
		t.Errorf("the name is %.100s", name)
	}
}

func BenchmarkNames(b *testing.B) {
	var symbols []string
	for i := range 100_000 {
		symbols = append(symbols, "_ZN2ns3BoxISt6vectorIN2ns4ItemILi"+strconv.Itoa(i/10)+"EEESaIS3_EEE4get"+strconv.Itoa(i%10)+"ERKS5_")
	}
	functions := setOf(symbols...).Functions()
	for b.Loop() {
		set := NewSet(functions)
		for i := range functions {
			set.Name(i)
		}
	}
}
