package view

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"cwrap/internal/trace"
	"cwrap/internal/trace/stats"
)

const progressInterval = 200 * time.Millisecond

// answers gives page/server.js what it asks for. An answer is lines of JSON: any number with progress, and then one
// with the result or an error.
type answers struct {
	*recording
	trace    *trace.Trace // only for what reading does not change
	sources  *sourceFinder
	lifetime context.Context
	whole    func() *job // sums all of the trace, once

	// One of each runs at a time, which bounds the memory.
	drawing, searching, summing sync.Mutex
}

type answerLine struct {
	Progress *float64 `json:"progress,omitempty"`
	Result   any      `json:"result"`
	Error    string   `json:"error,omitempty"`
	Notes    []string `json:"notes,omitempty"`
	Holes    int      `json:"holes,omitempty"` // how many are known
}

// A job is work that a request waits for.
type job struct {
	progress atomic.Uint64 // the bits of a share
	done     chan struct{}
	result   any
	err      error
}

func startJob(turn *sync.Mutex, work func(progress func(float64)) (any, error)) *job {
	j := &job{done: make(chan struct{})}
	go func() {
		defer close(j.done)
		turn.Lock()
		defer turn.Unlock()
		j.result, j.err = work(func(share float64) { j.progress.Store(math.Float64bits(min(max(share, 0), 1))) })
	}()
	return j
}

func newAnswers(c *recording) (*answers, error) {
	r, err := c.borrow() // for good
	if err != nil {
		return nil, err
	}
	a := &answers{recording: c, trace: &r.Trace, sources: newSourceFinder(&r.Trace)}
	a.whole = sync.OnceValue(func() *job {
		return startJob(new(sync.Mutex), func(progress func(float64)) (any, error) { return c.sum(a.lifetime, c.start, c.end(), progress) })
	})
	return a, nil
}

func (a *answers) answer(w http.ResponseWriter, request *http.Request, question string) {
	ctx, given := request.Context(), &parameters{Values: request.URL.Query()}
	var begin func() *job
	switch question {
	case "":
		a.page(ctx, w)
		return
	case "picture":
		begin = a.askPicture(ctx, given)
	case "sums":
		begin = a.askSums(ctx, given)
	case "search":
		begin = a.askSearch(ctx, given)
	case "source":
		begin = a.askSource(given)
	default:
		http.NotFound(w, request)
		return
	}
	if given.err != nil {
		http.Error(w, given.err.Error(), http.StatusBadRequest)
		return
	}
	a.await(ctx, w, begin())
}

// page has the first picture, and the numbers of calls. The other sums need every event, so the page asks for them.
func (a *answers) page(ctx context.Context, w http.ResponseWriter) {
	a.drawing.Lock()
	first, err := a.draw(ctx, a.start, a.end())
	a.drawing.Unlock()
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	none := toColumns(nil, nil)
	data := &pageData{
		sums: sums{
			Threads: len(a.trace.Threads), Functions: slices.Clone(a.table.rows), Edges: [][3]uint64{}, Flame: none, ThreadFlames: none, Limits: []string{},
		},
		picture: *first, Command: stats.Command(a.trace), Timed: !a.trace.NoTime, Served: true, Duration: a.end() - a.start, Notes: a.currentNotes(),
	}
	for row, id := range a.table.ids {
		data.Functions[row].Calls = a.calls[id]
		data.Calls += a.calls[id]
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = writePage(w, data) // it fails only if the browser has gone
}

func (a *answers) askPicture(ctx context.Context, given *parameters) func() *job {
	from, to := given.timeRange()
	return func() *job {
		return startJob(&a.drawing, func(func(float64)) (any, error) { return a.draw(ctx, from, to) })
	}
}

func (a *answers) askSums(ctx context.Context, given *parameters) func() *job {
	if !given.Has("from") {
		return a.whole
	}
	from, to := given.timeRange()
	if from == to {
		given.err = errors.New("the range is empty")
	}
	return func() *job {
		return startJob(&a.summing, func(progress func(float64)) (any, error) { return a.sum(ctx, from, to, progress) })
	}
}

func (a *answers) askSearch(ctx context.Context, given *parameters) func() *job {
	from := position{int(given.below("part", max(1, len(a.parts)))), int(given.below("event", math.MaxInt))}
	return func() *job {
		return startJob(&a.searching, func(progress func(float64)) (any, error) {
			return a.search(ctx, a.newQuery(given.Get("text"), given.Has("backwards")), from, progress)
		})
	}
}

func (a *answers) askSource(given *parameters) func() *job {
	row, stack := given.below("function", len(a.table.ids)), given.below("stack", len(a.trace.Stacks))
	var place trace.Detail
	if text := given.Get("place"); text != "" {
		if _, err := fmt.Sscanf(text, placeFormat, &place.Site, &place.ReturnAddress); err != nil {
			given.err = errors.New("place is not a pair of addresses")
		}
	}
	return func() *job {
		enter := &trace.Event{Func: a.table.ids[row], Stack: uint32(stack), Detail: &place}
		return startJob(new(sync.Mutex), func(func(float64)) (any, error) { return a.sources.find(enter), nil })
	}
}

func (a *answers) await(ctx context.Context, w http.ResponseWriter, j *job) {
	w.Header().Set("Content-Type", "application/jsonl")
	lines, ticker := json.NewEncoder(w), time.NewTicker(progressInterval)
	defer ticker.Stop()
	for { // writing fails only if the browser has gone, which ends ctx
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			_ = lines.Encode(answerLine{Progress: new(math.Float64frombits(j.progress.Load()))})
			_ = http.NewResponseController(w).Flush()
		case <-j.done:
			last := answerLine{Result: j.result, Notes: a.currentNotes(), Holes: len(a.holes.known())}
			if j.err != nil {
				last = answerLine{Error: j.err.Error()}
			}
			_ = lines.Encode(last)
			return
		}
	}
}

// parameters reads a request's numbers, and remembers a fault.
type parameters struct {
	url.Values
	err error
}

func (p *parameters) below(name string, limit int) int64 {
	number, err := strconv.ParseInt(p.Get(name), 10, 64)
	if err != nil || number < 0 || number >= int64(limit) {
		p.err = fmt.Errorf("%s must be a number from 0 to %d", name, limit-1)
		return 0
	}
	return number
}

func (p *parameters) timeRange() (from, to int64) {
	const latest = 1 << 60
	if from, to = p.below("from", latest), p.below("to", latest); to < from && p.err == nil {
		p.err = errors.New("to is before from")
	}
	return from, to
}
