package diff

import (
	"fmt"
	"strings"

	"cwrap/internal/trace/annotate"
)

// checkValues refuses to compare values that only one trace has, since every call would differ.
func (c *comparison) checkValues() error {
	if !c.Values {
		return nil
	}
	has := [2]bool{annotate.HasArguments(c.streams[sideA].Trace), annotate.HasArguments(c.streams[sideB].Trace)}
	for s, stream := range c.streams {
		if has[s] && !has[1-s] {
			return fmt.Errorf("only %s has arguments and results; record %s with --args too, or leave out --values", stream.Path, c.streams[1-s].Path)
		}
	}
	c.hasArguments = has[sideA]
	return nil
}

// printValueCaveats says what --values could not compare.
func (p *printer) printValueCaveats(runs [2]*run) {
	switch {
	case !p.Values:
	case !p.hasArguments && (runs[sideA].hasMessages || runs[sideB].hasMessages):
		p.println(plain, "Neither was recorded with --args, so only the values that the program logs itself were compared.")
	case !p.hasArguments:
		p.println(plain, "Neither was recorded with --args, so no values were compared.")
	case runs[sideA].hasPartialValues || runs[sideB].hasPartialValues:
		p.println(plain, "Some values were recorded only in part (shown with ..., ? or @), and their hidden parts were not compared.")
	}
}

// isPartial reports whether captured values have a mark, outside quotes, for something cut, unknown or only referred to.
func isPartial(text string) bool {
	for ; text != ""; text = text[tokenLength(text, true):] {
		if text[0] == '?' || text[0] == '@' || strings.HasPrefix(text, "...") {
			return true
		}
	}
	return false
}
