package image

import "cwrap/internal/base/naming"

// Names returns the names of some of a module's functions, and for each function its index among them. The copies of
// a header's static function have the same.
func Names(functions []Function) (set *naming.Set, indexes []int) {
	var distinct []naming.Function
	copies := map[[2]string]int{}
	for _, f := range functions {
		key := [2]string{f.Symbol, naming.Header(f.File)}
		index, isCopy := copies[key]
		if !isCopy {
			index = len(distinct)
			distinct = append(distinct, naming.Function{Symbol: f.Symbol, Short: f.Name, File: f.File, Line: f.Line})
		}
		if key[1] != "" {
			copies[key] = index
		}
		indexes = append(indexes, index)
	}
	return naming.NewSet(distinct), indexes
}
