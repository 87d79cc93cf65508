package tui

import (
	"slices"
	"testing"
)

func TestShortenDropsOuterScopesOnly(t *testing.T) {
	for _, c := range []struct {
		name  string
		width int
		want  string
	}{
		{"json::detail::lexer<>::get", 40, "json::detail::lexer<>::get"},
		{"json::detail::lexer<>::get", 20, "…::lexer<>::get"},
		{"a::box<std::string>::put(std::string)", 5, "…::put(std::string)"},
		{"outer::operator>(std::string)", 5, "…::operator>(std::string)"},
		{"plain_name", 3, "plain_name"},
	} {
		if got := shorten(c.name, c.width); got != c.want {
			t.Errorf("%s in %d is %s, want %s", c.name, c.width, got, c.want)
		}
	}
}

func TestWrapCountsCells(t *testing.T) {
	if got, want := wrap("ab 日本語です", 5), []string{"ab ", "日本", "語で", "す"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got, want := wrap("日本", 0), []string{"日", "本"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
