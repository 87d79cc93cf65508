package mangle

import (
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestNames(t *testing.T) {
	for _, c := range []struct{ symbol, short, full string }{
		{"main", "main", "main"},
		{"parse.constprop.0.isra.0", "parse", "parse.constprop.0.isra.0"},
		{"inner.0", "inner.0", "inner.0"},
		{"_Znot a symbol", "_Znot a symbol", "_Znot a symbol"},
		{"_GLOBAL__sub_I__Z1fv", "_GLOBAL__sub_I__Z1fv", "_GLOBAL__sub_I__Z1fv"},
		{"_ZL1si", "s", "s(int)"},
		{"_ZNK2ns3BoxIiE3getEl.cold", "ns::Box<>::get", "ns::Box<int>::get(long) const [clone .cold]"},
		{"_ZN5OrderD2Ev", "Order::~Order", "Order::~Order()"},
		{"_ZN3BoxIiEC2IlEET_", "Box<>::Box<>", "Box<int>::Box<long>(long)"},
		{"_ZN12_GLOBAL__N_14fillEv", "(anonymous-namespace)::fill", "(anonymous namespace)::fill()"},
		{"_Z1gB5cxx11v", "g", "g[abi:cxx11]()"},
		{"_Z4callIFviEEPT_S2_", "call<>", "void (*call<void (int)>(void (*)(int)))(int)"},
		{"_ZltIiEb1AT_", "operator< <>", "bool operator< <int>(A, int)"},
		{"_ZN1AnwEm", "A::operator new", "A::operator new(unsigned long)"},
		{"_ZNK1AcvP3BoxIiEEv", "A::operator Box<>*", "A::operator Box<int>*() const"},
		{"_ZThn8_N1A1fEv", "non-virtual thunk to A::f", "non-virtual thunk to A::f()"},
		{"_ZZ4mainENKUliE0_clEi", "main()::{lambda()}::operator()", "main::{lambda(int)#2}::operator()(int) const"},
		{"_ZZ1fIiEvT_EN1L1gEv", "f<>()::L::g", "f<int>(int)::L::g()"},
		{"_Z2coi.actor", "co()::{resume}", "co(int) [resume]"},
		{"_ZN1n2coEPZNS_2coEiE16_ZN1n2coEi.Frame.destroy", "n::co()::{destroy}", "n::co(int) [destroy]"},
		{"_ZN1n2tcEPZNS_2tcIiEE1TT_E22_ZN1n2tcIiEE1TT_.Frame.actor.cold", "n::tc<>()::{resume}", "T n::tc<int>(int) [resume]"},
		{"_ZZN1n2coEPZNS_2coEiE16_ZN1n2coEi.Frame.actorENKUlvE_clEv", "n::co()::{lambda()}::operator()",
			"n::co(int)::{lambda()#1}::operator()() const"},
		{"_ZZN1n2coEPZNS_2coEiE16_ZN1n2coEi.FrameENKUlvE_clEv", "n::co()::{lambda()}::operator()",
			"n::co(int)::{lambda()#1}::operator()() const"},
		{"_Z12_Z2coi.actorPZ2coiE12_Z2coi.frame", "co()::{resume}", "co(int) [resume]"},
		{"_ZN1n1A19_ZN1n1AclEv.destroyEPZNS0_clEvE17_ZN1n1AclEv.frame.cold", "n::A::operator()()::{destroy}", "n::A::operator()() [destroy]"},
		{"_ZZ12_Z2coi.actorPZ2coiE12_Z2coi.frameENKUlvE_clEv", "co()::{lambda()}::operator()", "co(int)::{lambda()#1}::operator()() const"},
		{"co.actor", "co()::{resume}", "co.actor"},
		{"wipe.strub.0", "wipe", "wipe.strub.0"},
		{"_Z4wipev.strub.0", "wipe", "wipe() [clone .strub.0]"},
	} {
		if got := Short(c.symbol); got != c.short {
			t.Errorf("Short(%s) = %s, want %s", c.symbol, got, c.short)
		}
		if got := Full(c.symbol); got != c.full {
			t.Errorf("Full(%s) = %s, want %s", c.symbol, got, c.full)
		}
	}
}

func TestEnclosing(t *testing.T) {
	for symbol, want := range map[string]string{
		"_ZZ4mainEN11cwrap_here_3tagEv":                                      "main",
		"_ZZ3ENDEN11cwrap_here_3tagE_0v":                                     "END",
		"_ZZL1siEN11cwrap_here_3tagEv":                                       "_ZL1si",
		"_ZZ1fvE5count":                                                      "_Z1fv",
		"_ZZN1n1AC4EPS0_S1_EN11cwrap_here_3tagEv":                            "_ZN1n1AC4EPS0_S1_",
		"_ZZNK1n1A1fIiEET_S2_PS2_EN11cwrap_here_3tagEv":                      "_ZNK1n1A1fIiEET_S2_PS2_",
		"_ZZZ4mainENKUlT_E_clIiEEDaS_EN11cwrap_here_3tagEv":                  "_ZZ4mainENKUlT_E_clIiEEDaS_",
		"_ZZN1n2coEPZNS_2coEiE16_ZN1n2coEi.Frame.actorEN11cwrap_here_3tagEv": "_ZN1n2coEPZNS_2coEiE16_ZN1n2coEi.Frame.actor",
		"_ZZN1n2coEPZNS_2coEiE16_ZN1n2coEi.FrameEN11cwrap_here_3tagEv":       "_ZN1n2coEPZNS_2coEiE16_ZN1n2coEi.Frame.actor",
		"_ZZ12_Z2coi.actorPZ2coiE12_Z2coi.frameEN11cwrap_here_3tagEv":        "_Z12_Z2coi.actorPZ2coiE12_Z2coi.frame",
		"_Z1fv":  "",
		"_ZZ1fv": "",
	} {
		if got, ok := Enclosing(symbol); got != want || ok != (want != "") {
			t.Errorf("Enclosing(%s) = %s, %v; want %s", symbol, got, ok, want)
		}
	}
}

func TestVariants(t *testing.T) {
	for _, pattern := range []string{
		"_ZN1AC#Ev", "_ZN1AD#Ev", "_ZN3C4xC#E2C4", "_ZN3BoxIiEC#IlEET_", "_ZZN1AC4EvEN1LD#E_0v",
		"_ZN1BCI#1AEi", "_ZN1FC#IZN1AC4EvEUlvE_EET_", "_ZN1AC#B3tagEv",
		"_ZN3BoxILDmfnN1ZC4EvEEC#Ev", "_ZN1AD#EDm", "_ZZN1AC4EDmEN1LC#Ev",
	} {
		form := func(digit string) string { return strings.Replace(pattern, "#", digit, 1) }
		if got, want := Variants(form("4")), []string{form("2"), form("1"), form("4")}; !slices.Equal(got, want) {
			t.Errorf("Variants(%s) = %v, want %v", form("4"), got, want)
		}
		for given, want := range map[string]string{"1": "2", "2": "2", "4": "4"} {
			if got := Canonical(form(given)); got != form(want) {
				t.Errorf("Canonical(%s) = %s", form(given), got)
			}
		}
	}
	for _, symbol := range []string{"main", "initADC1", "_Z8initADC1v", "_ZN1A3ADC1Ev", "_Z2C4v", "_ZZN1AC4EvENKUlvE_clEv", "_ZN1AD0Ev", "_ZN1AILDmtyiEED0Ev", "_ZZN1AC4EDmEN1L1fEv"} {
		if got := Variants(symbol); !slices.Equal(got, []string{symbol}) || Canonical(symbol) != symbol {
			t.Errorf("%s has the variants %v, and the canonical form %s", symbol, got, Canonical(symbol))
		}
	}
}

// doubling returns the symbol of a function each of whose parameters is a pair of the one before.
func doubling(parameters int) string {
	symbol := "_Z1f4PairIiiE"
	for i := range parameters {
		previous := "S" + strings.ToUpper(strconv.FormatInt(int64(i), 36)) + "_"
		symbol += "S_I" + previous + previous + "E"
	}
	return symbol
}

func TestNamesThatExplode(t *testing.T) {
	symbol := doubling(200)
	if got := Short(symbol); got != "f" {
		t.Errorf("Short = %.40s", got)
	}
	if got := Full(symbol); len(got) != maxName+len("...") {
		t.Errorf("Full has %d bytes", len(got))
	}
}

func FuzzNames(f *testing.F) {
	f.Add("_ZZN1n2coEPZNS_2coEiE16_ZN1n2coEi.Frame.actorENKUlvE_clEv")
	f.Add("_ZZN1AC4EvEN1LD4E_0v")
	f.Add("_ZZN3BoxILDmtyN1n1SEEE3getEDyT_Li0EENKUlDmE0_clEDm")
	f.Fuzz(func(t *testing.T, symbol string) {
		if !strings.HasPrefix(symbol, "_Z") && Full(symbol) != symbol {
			t.Errorf("Full changed %q", symbol)
		}
		Short(symbol)
		Enclosing(symbol)
		Variants(symbol)
	})
}

func BenchmarkShortOfHugeName(b *testing.B) {
	symbol := doubling(280)
	b.SetBytes(int64(len(symbol)))
	for b.Loop() {
		Short(symbol)
	}
}
