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

func TestBreakpoint(t *testing.T) {
	for text, want := range map[string]string{
		"parse#12": "parse#12", "parse": "parse#1", "A::* # 3": "A::*#3", "f()::{lambda()#2}::*": "f()::{lambda()#2}::*#1",
		"#3": "", "parse#": "", "parse#0": "", "parse#x": "",
	} {
		var got Breakpoint
		if err := got.Set(text); got.String() != want || (err != nil) != (want == "") {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}
