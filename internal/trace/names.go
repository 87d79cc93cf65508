package trace

import "cwrap/internal/base/naming"

// Names returns the names of the functions that are known so far, by their indexes in Functions.
func (t *Trace) Names() *naming.Set {
	if t.names == nil || len(t.names.Functions()) != len(t.Functions) {
		t.names = NameSet(t.Functions)
	}
	return t.names
}

// NameSet returns the names of any functions.
func NameSet(functions []Function) *naming.Set {
	described := make([]naming.Function, len(functions))
	for i, f := range functions {
		described[i] = naming.Function{Symbol: f.Symbol, Short: f.Name, File: f.File, Line: f.Line}
	}
	return naming.NewSet(described)
}
