package diff

import (
	"slices"
	"strings"

	"cwrap/internal/base/filter"
	"cwrap/internal/base/naming"
	"cwrap/internal/trace"
)

// pinLambdas turns the patterns that name a lambda by its line into symbols, since the line may have moved between the
// two builds. A pattern means what it does in the first trace where it matches, as the printed names do.
func pinLambdas(rules *filter.Rules, paths [2]string) {
	hasLine := func(pattern string) bool { return naming.HasDetails(pattern) && strings.Contains(pattern, " at ") }
	for _, path := range paths {
		if !slices.ContainsFunc(rules.FunctionPatterns(), hasLine) {
			return
		}
		reader, err := trace.Open(path)
		if err != nil {
			return // opening it again tells the user
		}
		for _, patterns := range []*[]string{&rules.Only, &rules.Hide, &rules.Under, &rules.Prune, &rules.From} {
			var pinned []string
			for _, pattern := range *patterns {
				if hasLine(pattern) {
					pinned = append(pinned, symbolsOf(pattern, &reader.Trace)...)
				} else {
					pinned = append(pinned, pattern)
				}
			}
			*patterns = pinned
		}
		_ = reader.Close() // it was only read
	}
}

// symbolsOf returns the pattern itself if it matches nothing.
func symbolsOf(pattern string, t *trace.Trace) (symbols []string) {
	indexes, _ := filter.Select(pattern, t.Names())
	for _, index := range indexes {
		symbols = append(symbols, t.Functions[index].Symbol)
	}
	if symbols == nil {
		return []string{pattern}
	}
	return symbols
}
