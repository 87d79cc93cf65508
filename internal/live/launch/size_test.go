package launch

import "testing"

func TestSize(t *testing.T) {
	for text, want := range map[string]Size{
		"4096": 4096, "64k": 64 << 10, "1.5M": 3 << 19, "2GiB": 2 << 30, "8 MB": 8 << 20,
		"": 0, "0": 0, "-1M": 0, "M": 0, "12Q": 0, "NaN": 0, "1e30": 0,
	} {
		var got Size
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q gives %d, %v", text, got, err)
		}
	}
}
