package filter

import (
	"slices"
	"testing"
)

func TestUnmatched(t *testing.T) {
	functions := slices.Values([]Candidate{
		{"Parser::parse", "_ZN6Parser5parseEv", "src/parser.cc"},
		{"parse_all", "parse_all", "src/main.c"},
		{"main", "main", "src/main.c"},
	})
	for _, c := range []struct{ option, pattern, want string }{
		{"only", "*::parse", ""},
		{"only", "_ZN6Parser5parseEv", ""},
		{"file", "main.c", ""},
		{"only", "parse", `--only "parse" matches no function; did you mean "Parser::parse" or "parse_all"?`},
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
