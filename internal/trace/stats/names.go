package stats

import (
	"cwrap/internal/base/human"
	"cwrap/internal/trace"
)

// Names returns a printable name for each function, which no other has.
func Names(functions []trace.Function) []string {
	set, names := trace.NameSet(functions), make([]string, len(functions))
	for id := range functions {
		names[id] = human.Printable(set.Name(id).Text)
	}
	return names
}
