package instrument

import "strings"

// tally counts what the passes decide, and tells Options.Explain.
type tally struct {
	Stats
	listener func(Decision)
}

func (t *tally) explain(function *asmFunction, line int32, text string) {
	if t.listener != nil {
		t.listener(Decision{Line: int(line), Host: strings.Clone(function.symbol.name), Text: text})
	}
}
