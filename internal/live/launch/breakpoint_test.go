package launch

import "testing"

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
