package filter

import (
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		pattern, text string
		want          bool
	}{
		{"parse", "parse", true},
		{"parse", "parser", false},
		{"parse", "ns::parse", false},
		{"*::parse", "a::b::parse", true},
		{"*", "", true},
		{"", "a", false},
		{"a*b*c", "a-b-b-c", true},
		{"a*b*c", "a-b-c-", false},
		{"f?", "f1", true},
		{"f?", "f", false},
		{"f[0-9x]", "f7", true},
		{"f[0-9x]", "fx", true},
		{"f[0-9x]", "f-", false},
		{"f[!0-9]", "f7", false},
		{"f[!0-9]", "fa", true},
		{"f[a-]", "f-", true},
		{`f[\]]`, "f]", true},
		{"*::operator[]", "Map<>::operator[]", true},
		{"f[!]", "f[!]", true},
		{"f[ab", "f[ab", true},
		{`operator\*`, "operator*", true},
		{`operator\*`, "operator+", false},
		{`f\`, `f\`, true},
		{strings.Repeat("*a", 200) + "b", strings.Repeat("a", 2000), false},
	} {
		if got := Match(c.pattern, c.text); got != c.want {
			t.Errorf("Match(%q, %q) = %v", c.pattern, c.text, got)
		}
	}
}

func TestMatchFile(t *testing.T) {
	const path = "/src/net/http.c"
	for pattern, want := range map[string]bool{
		path: true, "http.c": true, "net/*": true, "*.c": true, "src/*.c": true,
		"ttp.c": false, "net": false, "/net/http.c": false,
	} {
		if got := MatchFile(pattern, path); got != want {
			t.Errorf("MatchFile(%q) = %v", pattern, got)
		}
	}
}

func TestMatchFunctionTakesSymbolsLiterally(t *testing.T) {
	if !MatchFunction("_Z1fi", "f", "_Z1fi") || MatchFunction("_Z1f*", "f", "_Z1fi") {
		t.Error("a symbol must match itself, and no glob")
	}
}
