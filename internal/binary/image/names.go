package image

import "cwrap/internal/base/naming"

// Names returns the names of some of a module's functions, and for each function its index among them. The copies of
// a header's static function have the same.
func Names(functions []Function) (set *naming.Set, indexes []int) {
	var distinct []naming.Function
	type origin struct {
		symbol, header string
		checksum       uint32
	}
	copies := map[origin]int{}
	for _, f := range functions {
		var origins []origin
		if f.Checksum != 0 {
			origins = append(origins, origin{symbol: f.Symbol, checksum: f.Checksum})
		}
		if header := naming.Header(f.File); header != "" {
			origins = append(origins, origin{symbol: f.Symbol, header: header})
		}
		index := len(distinct)
		for _, o := range origins {
			if first, isCopy := copies[o]; isCopy {
				index = first
			}
		}
		for _, o := range origins {
			copies[o] = index
		}
		if index == len(distinct) {
			distinct = append(distinct, naming.Function{Symbol: f.Symbol, Short: f.Name, File: f.File, Line: f.Line})
		}
		indexes = append(indexes, index)
	}
	return naming.NewSet(distinct), indexes
}
