package thunk

import "testing"

func TestParse(t *testing.T) {
	for symbol, want := range map[string]Thunk{
		"_ZThn16_N1D1wEi":           {Method: "_ZN1D1wEi", This: Adjustment{Fixed: -16}},
		"_ZTv0_n24_N1D1vEi":         {Method: "_ZN1D1vEi", This: Adjustment{InTable: -24}},
		"_ZTchn8_v0_n32_N1D4selfEv": {Method: "_ZN1D4selfEv", This: Adjustment{Fixed: -8}, Covariant: true},
		"_ZTV1D":                    {},
		"_ZTh":                      {},
		"_ZThn16_":                  {},
		"_ZTv0_N1D1vEi":             {},
		"main":                      {},
	} {
		if got, ok := Parse(symbol); got != want || ok != (want != Thunk{}) {
			t.Errorf("%s: got %+v, %v; want %+v", symbol, got, ok, want)
		}
	}
}
