package mangle

import (
	"strings"
	"testing"
)

// Dy is C++26's pack indexing, and Dm its type of reflections, in the forms proposed for the Itanium ABI.
// Dq means nothing, and stands for what comes next.
var unknownManglings = map[string]string{
	"_Z4headIJiiEEDyT_Li0EDpT_":                 "head<>",
	"_Z4headIJiiEEDyT_Li0EDpT_.isra.0":          "head<>",
	"_Z4pickIJiEEDTsyfp_Li0EEDpT_":              "pick<>",
	"_ZNK1n1A4showEDm":                          "n::A::show",
	"_Z5widthILDmtycEEiv":                       "width<>",
	"_ZL5widthITnDaLDmtycEEiv":                  "width<>",
	"_ZSt4sizeB3tagILDmtycEEiv":                 "std::size<>",
	"_ZN1n5widthILDmns1nEEEiv":                  "n::width<>",
	"_ZNK3BoxILDmtyN1n4ItemEEE3getEv":           "Box<>::get",
	"_ZN3BoxILDmvlLi42EEEplERKS0_":              "Box<>::operator+",
	"_ZN3BoxILDmpa0_1fiiEE3getEv":               "Box<>::get",
	"_ZN3BoxILDmen4Mode4EVENEL4Mode2EE3getEv":   "Box<>::get",
	"_ZN3BoxIDqXtl5PointLi1ELi2EEEA12_cE3getEv": "Box<>::get",
	"_ZN3BoxILDmvrZ4mainE1xEED2Ev":              "Box<>::~Box",
	"_ZNSt6vectorIDmSaIDmEE9push_backEODm":      "std::vector<>::push_back",
	"_ZZ4headIJiEEDyT_Li0EDpT_ENKUlvE_clEv":     "head<>()::{lambda()}::operator()",
	"_ZZ4mainENKUlDmE0_clEDm":                   "main()::{lambda()}::operator()",
	"_ZN12_GLOBAL__N_13BoxIDqE3getEv":           "(anonymous-namespace)::Box<>::get",
	"_Z2coPZ2coDmE13_Z2coDm.Frame.actor":        "co()::{resume}",
	"_ZN3BoxIDqNNNE3getEv":                      "Box<>::?",

	// gcc 11's modules
	"_ZW6shapesEL6squarei":                     "square",
	"_ZW3geo6shapesEN2ns3Box3getEl":            "ns::Box::get",
	"_ZW3geo6shapesEN2ns3useEPW_1ENS_3BoxES0_": "ns::use",
}

func TestUnknownManglings(t *testing.T) {
	for symbol, short := range unknownManglings {
		if got := Short(symbol); got != short {
			t.Errorf("Short(%s) = %s, want %s", symbol, got, short)
		}
		if got := Full(symbol); got != symbol {
			t.Errorf("the demangler now reads %s, as %s: test with another", symbol, got)
		}
		for _, entity := range []string{"N11cwrap_here_3tagEv", "N11cwrap_here_3tagE_0v", "N1L1gE1X"} {
			local := "_ZZ" + strings.TrimPrefix(symbol, "_Z") + "E" + entity
			if got, ok := Enclosing(local); got != symbol || !ok {
				t.Errorf("Enclosing(%s) = %s, %v", local, got, ok)
			}
		}
	}
}
