package stats

import (
	"cwrap/internal/base/human"
	"cwrap/internal/trace"
)

// Name returns a function's printable name. It spares the work for the functions that nobody asks about.
func Name(t *trace.Trace, id uint32) string { return human.Printable(t.Names().Name(int(id)).Text) }

// Names returns a printable name for each function, which no other has.
func Names(functions []trace.Function) []string {
	set, names := trace.NameSet(functions), make([]string, len(functions))
	for id := range functions {
		names[id] = human.Printable(set.Name(id).Text)
	}
	return names
}
