package stats

import (
	"fmt"
	"path"

	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/mangle"
)

// maxFullName is the length beyond which a C++ signature no longer helps to tell functions apart at a glance.
const maxFullName = 100

// Names returns a printable name for each function. Those that share a short name get what tells
// them apart: their signatures, their files, or failing both, numbers.
func Names(functions []trace.Function) []string {
	names := make([]string, len(functions))
	sharing := map[string][]int{}
	for id, f := range functions {
		names[id] = human.Printable(f.Name)
		sharing[f.Name] = append(sharing[f.Name], id)
	}
	for _, ids := range sharing {
		if len(ids) > 1 {
			for i, name := range distinguish(functions, ids) {
				names[ids[i]] = human.Printable(name)
			}
		}
	}
	return names
}

func distinguish(functions []trace.Function, ids []int) []string {
	names := make([]string, len(ids))
	for _, style := range []func(trace.Function) string{
		func(f trace.Function) string { return mangle.Full(f.Symbol) },
		func(f trace.Function) string { return f.Name + " (" + path.Base(f.File) + ")" },
		func(f trace.Function) string { return f.Name + " (" + f.File + ")" },
	} {
		taken := map[string]bool{}
		for i, id := range ids {
			names[i] = style(functions[id])
			if taken[names[i]] || len(names[i]) > maxFullName {
				break
			}
			taken[names[i]] = true
		}
		if len(taken) == len(ids) {
			return names
		}
	}
	for i, id := range ids {
		names[i] = fmt.Sprintf("%s [%d]", functions[id].Name, i+1)
	}
	return names
}
