package debuginfo

import "testing"

func TestFunctionFits(t *testing.T) {
	const lambda = "_ZZ4mainENKUliE_clEi"
	for _, c := range []struct {
		why                         string
		name, defined, symbol, file string
		fits                        bool
	}{
		{"a variant of a constructor", "_ZN5ShapeC4Ei", "a.h", "_ZN5ShapeC2Ei", "a.h", true},
		{"a clone", "_ZL4stepi.constprop.0", "a.cc", "_ZL4stepi", "a.cc", true},
		{"a clone's symbol", "_ZL4stepi", "a.cc", "_ZL4stepi.isra.0", "a.cc", true},
		{"another overload", "_Z4stepii", "a.cc", "_Z4stepi", "a.cc", false},
		{"a lambda", "operator()", "/src/a.cc", lambda, "a.cc", true},
		{"a lambda without a definition", "operator()", "", lambda, "a.cc", true},
		{"what calls the lambda", "operator()<int*>", "/usr/include/predefined_ops.h", lambda, "a.cc", false},
	} {
		if fits := FunctionFits(c.name, Position{File: c.defined}, c.symbol, c.file); fits != c.fits {
			t.Errorf("%s: fits is %v", c.why, fits)
		}
	}
}
