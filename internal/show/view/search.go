package view

import (
	"context"
	"slices"
	"strings"

	"cwrap/internal/base/filter"
	"cwrap/internal/base/human"
	"cwrap/internal/trace"
	"cwrap/internal/trace/selection"
)

// A query asks for the next call or message that holds a text, or for a call by its number, as in parse#12.
type query struct {
	text      string // in lower case
	number    uint64 // or 0
	functions []bool // by id: those whose names match
	backwards bool
}

// position is that of an event: its part, and its index among those that reading the part gives.
type position struct {
	Part  int `json:"part"`
	Event int `json:"event"`
}

// hit is Hit in page/server.js.
type hit struct {
	callPlace
	position
}

func (c *recording) newQuery(text string, backwards bool) *query {
	q := &query{text: strings.ToLower(text), functions: make([]bool, len(c.calls)), backwards: backwards}
	name, number, isCall := selection.SplitCall(text)
	if name = strings.TrimSpace(name); isCall {
		ids, _ := filter.Select(name, c.names())
		for _, id := range ids {
			q.number, q.functions[id] = number, true
		}
	}
	isPattern := q.number != 0
	for row, id := range c.table.ids {
		if isCall && !isPattern && strings.EqualFold(c.table.rows[row].Name, name) {
			q.number, q.functions[id] = number, true
		}
	}
	for row, id := range c.table.ids {
		if q.number == 0 {
			q.functions[id] = strings.Contains(strings.ToLower(c.table.rows[row].Name), q.text)
		}
	}
	return q
}

// comesLater reports whether the search meets one event of a part after another.
func (q *query) comesLater(event, other int) bool {
	if q.backwards {
		return event < other
	}
	return event > other
}

// search returns the first hit beyond a position, or nil. At one end of the trace it goes on from the other.
func (c *recording) search(ctx context.Context, q *query, from position, progress func(float64)) (found *hit, err error) {
	count, step := len(c.parts), 1
	if q.backwards {
		step = count - 1
	}
	err = c.with(func(r *reader) (err error) {
		for done := 0; done <= count && count > 0 && found == nil && err == nil; done++ {
			progress(float64(done) / float64(count))
			part := (from.Part + done*step) % count
			isBeyond := func(event int) bool { return done > 0 || q.comesLater(event, from.Event) }
			if err = ctx.Err(); err == nil && r.mayHold(q, part) {
				found, err = r.searchPart(ctx, q, part, isBeyond)
			}
		}
		return err
	})
	return found, err
}

// mayHold is false only if the checkpoints show that a part has no hit.
func (r *reader) mayHold(q *query, part int) bool {
	if p := r.outline.parts[part]; p.isDamaged || q.number == 0 && p.others != 0 {
		return true
	}
	holds := func(c trace.Called) bool {
		return q.functions[c.Func] && (q.number == 0 || c.MayHave(q.number))
	}
	for segment := r.outline.parts[part].first; segment < r.outline.parts[part].after; segment++ {
		if s := r.Summary(segment); s != nil && slices.ContainsFunc(s.Functions, holds) {
			return true
		}
	}
	return false
}

// openCall is what a search keeps of an Enter.
type openCall struct {
	start  int64
	number uint64
}

func (r *reader) searchPart(ctx context.Context, q *query, part int, isBeyond func(event int) bool) (found *hit, err error) {
	open := make([][]openCall, len(r.Stacks))
	index, lacksEnd := 0, false
	err = r.read(ctx, part, part+1, func(events []trace.Event) bool {
		isCarried := r.IsCarried()
		for i := range events {
			e := &events[i]
			index++
			if e.Kind == trace.Exit {
				if lacksEnd && e.Stack == found.Stack && e.Depth+1 == found.Depth {
					found.Length, lacksEnd = max(0, int64(e.Time)-found.Start), false
				}
				continue
			}
			if e.Kind == trace.Enter {
				open[e.Stack] = append(open[e.Stack][:e.Depth], openCall{int64(e.Time), e.Number})
			}
			if isCarried || found != nil && !q.backwards || !isBeyond(index) || !r.matches(q, e) {
				continue
			}
			found = &hit{callPlace{Stack: e.Stack, Depth: e.Depth + 1, Start: int64(e.Time)}, position{part, index}}
			if lacksEnd = e.Kind == trace.Enter || e.Depth > 0 && describesCall(e); lacksEnd {
				if e.Kind != trace.Enter {
					found.Depth--
				}
				call := open[e.Stack][found.Depth-1]
				found.Start, found.Number = call.start, call.number
			}
		}
		return found == nil || lacksEnd || q.backwards
	})
	if lacksEnd {
		end := max(r.outline.parts[part].end, r.outline.openAt(part + 1)[stackLevel{found.Stack, found.Depth - 1}].end)
		found.Length = end - found.Start
	}
	return found, err
}

func describesCall(e *trace.Event) bool {
	return e.Kind == trace.Values || e.Detail.Message == trace.Params || e.Detail.Message == trace.Result
}

func (r *reader) matches(q *query, e *trace.Event) bool {
	switch {
	case e.Kind == trace.Enter:
		return q.functions[e.Func] && (q.number == 0 || q.number == e.Number)
	case e.Kind == trace.Gap || q.number != 0:
		return false
	}
	text := e.Detail.Text
	if e.Kind == trace.Values {
		text, _ = r.values.Text(e)
	}
	return strings.Contains(strings.ToLower(human.Printable(text)), q.text)
}
