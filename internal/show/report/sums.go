package report

import "cwrap/internal/trace/stats"

func (r *report) wanted() stats.Wanted {
	return stats.Wanted{Edges: r.options.Callers != "", ByPath: r.options.Tree, Spreads: r.needs(fromSpreads), Waits: r.needs(fromWaits)}
}

func rowsOf(s *stats.Sums) []row {
	seen := s.Functions.Seen()
	rows := make([]row, len(seen))
	for i, f := range seen {
		rows[i] = row{Function: f, wait: stats.Wait{Unknown: true}}
		if s.Spreads != nil {
			rows[i].spread = *s.Spreads.Of(f.ID)
		}
		if s.Waits != nil {
			rows[i].wait = s.Waits.Of(f.ID)
		}
	}
	return rows
}
