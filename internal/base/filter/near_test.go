package filter

import (
	"strings"
	"testing"

	"cwrap/internal/base/naming"
)

func TestUnmatched(t *testing.T) {
	functions := naming.NewSet([]naming.Function{
		{Short: "Parser::parse", Symbol: "_ZN6Parser5parseEv", File: "src/parser.cc"},
		{Short: "parse_all", Symbol: "parse_all", File: "src/main.c"},
		{Short: "main", Symbol: "main", File: "src/main.c"},
	})
	for _, c := range []struct{ option, pattern, want string }{
		{"only", "*::parse", ""},
		{"only", "_ZN6Parser5parseEv", ""},
		{"file", "main.c", ""},
		{"only", "parse", ""},
		{"only", "pars", `--only "pars" matches no function; did you mean "Parser::parse" or "parse_all"?`},
		{"only", "parse(int)", `--only "parse(int)" matches no function; did you mean "Parser::parse"?`},
		{"hide", "mian", `--hide "mian" matches no function; did you mean "main"?`},
		{"under", "MAIN()", `--under "MAIN()" matches no function; did you mean "main"?`},
		{"prune", "zebra", `--prune "zebra" matches no function`},
		{"file", "parser.c", `--file "parser.c" matches no source file; did you mean "parser.cc"?`},
	} {
		if got := Unmatched(c.option, c.pattern, functions); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestOtherSpellingsGetTheOverloads(t *testing.T) {
	set := setOf("_Z1fPKc", "_Z1fi", "_Z1gv", "_Z1wIJiEEvDpT_", "_Z1wIJidEEvDpT_", "_ZN3BoxIiE3getEv")
	for pattern, want := range map[string]string{
		"f(const char*)": `"f(char const*)" or "f(int)"`, "f()": `"f(char const*)" or "f(int)"`, "w<long>": `"w<int>" or "w<int, double>"`,
		"Box<list<int>>::get(long)": `"Box<>::get"`,
	} {
		if got := Unmatched("only", pattern, set); !strings.HasSuffix(got, "did you mean "+want+"?") {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
