package report

import "cwrap/internal/trace/stats"

// treeRows puts the rows of call paths in the order of a tree: each is followed by its callees, sorted.
func (r *report) treeRows(paths []stats.Path, rows []row) []row {
	children := map[uint32][]row{}
	for id, path := range paths {
		if name := path.Marker(); name != "" {
			rows = append(rows, row{Function: stats.Function{ID: uint32(id)}, name: name, marker: true})
		}
	}
	for _, f := range rows {
		path := paths[f.ID]
		if !f.marker {
			f.name = stats.Name(r.trace, path.Function)
		}
		children[path.Parent] = append(children[path.Parent], f)
	}
	ordered := rows[:0]
	var visit func(parent uint32, depth int)
	visit = func(parent uint32, depth int) {
		if len(children[parent]) == 0 {
			return
		}
		for _, f := range r.sortAndCut(children[parent]) {
			f.depth = depth
			ordered = append(ordered, f)
			visit(f.ID, depth+1)
		}
	}
	visit(0, 0)
	return ordered
}
