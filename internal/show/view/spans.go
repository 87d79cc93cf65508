package view

import "cwrap/internal/trace"

// Span flags. A test holds Flag in page/model.js to them.
const (
	flagMerged = 1 << iota // stands for calls that the page does not have one by one
	flagMixed              // those are of several functions
	flagUnwound
	flagBegunEarlier
	flagUnfinished
	flagMessage
	flagTrack
	flagThrown
	flagUnread // not all of its inside has been read, so its self time and calls are unknown
	flagCut    // it reaches beyond what has been read
)

// noFunction is the function of a span that has only a text.
const noFunction = -1

// A span is a bar in a chart and a row in the tree: a call, merged calls, a message or a whole track.
type span struct {
	start, length, self int64
	longest             int64  // of the calls merged at this level; function is that call's
	calls               uint64 // that it stands for or contains
	repeats             uint64 // calls at its own level
	number              uint64
	text, result        string
	raw                 *rawDetails
	function            int32
	stack               uint32 // of a track
	depth               int32
	flags               uint16
	pinned              bool // kept however short, since it shows a message or where the trace breaks off
}

// rawDetails is what a call has captured. It is put into words only if the call is shown.
type rawDetails struct {
	place  *trace.Detail
	values [2]*trace.Detail // its arguments and its result
}

// A track holds the spans of one stack in depth-first order. Calls shorter than a threshold lose their
// insides, and neighbours that together are shorter still become one span. The threshold may rise at any time.
type track struct {
	spans []span
	open  []int // indexes of the calls under way, after that of the track's own span
}

func (t *track) innermost() *span { return &t.spans[t.open[len(t.open)-1]] }

func (t *track) begin(s span) {
	s.depth = int32(len(t.open))
	t.open = append(t.open, len(t.spans))
	t.spans = append(t.spans, s)
}

func (t *track) end(time, threshold int64) { t.mergeIfShort(t.leave(time), threshold) }

// drop ends a call that is out of sight. It still counts in its caller.
func (t *track) drop(time int64) { t.spans = t.spans[:t.leave(time)] }

// leave ends the innermost call, and returns its index.
func (t *track) leave(time int64) int {
	s := t.innermost()
	index := t.open[len(t.open)-1]
	t.open = t.open[:len(t.open)-1]
	s.length = max(0, time-s.start)
	s.longest = s.length
	s.self += s.length
	parent := t.innermost()
	parent.self -= s.length
	parent.calls += s.calls
	return index
}

// pin keeps the open calls from being merged, and returns how many were not pinned before.
func (t *track) pin() (count int) {
	for i := len(t.open) - 1; i >= 0 && !t.spans[t.open[i]].pinned; i-- {
		t.spans[t.open[i]].pinned = true
		count++
	}
	return count
}

// mergeIfShort merges the finished span at index, which only its own insides follow, if it is short.
func (t *track) mergeIfShort(index int, threshold int64) {
	s := &t.spans[index]
	if s.length >= threshold || s.pinned {
		return
	}
	if s.flags&flagMessage != 0 {
		t.spans = t.spans[:index]
		return
	}
	if s.calls > s.repeats {
		s.flags |= flagMerged
	}
	t.spans = t.spans[:index+1]
	before := &t.spans[index-1]
	isMergeableSibling := before.depth == s.depth && !before.pinned && before.flags&flagMessage == 0
	shortTogether := s.start+s.length-before.start < threshold
	if !isMergeableSibling || !shortTogether {
		return
	}
	flags := flagMerged | (before.flags|s.flags)&flagMixed
	if before.function != s.function {
		flags |= flagMixed
	}
	if s.longest > before.longest {
		before.function, before.longest = s.function, s.longest
	}
	before.length = s.start + s.length - before.start
	before.calls += s.calls
	before.repeats += s.repeats
	before.flags, before.number, before.text, before.result, before.raw = flags, 0, "", "", nil
	t.spans = t.spans[:index]
}

// coarsen merges every finished span again, in place.
func (t *track) coarsen(threshold int64) {
	old := t.spans
	t.spans = old[:0]
	var path []int
	mergeTo := func(depth int) {
		for ; len(path) > depth; path = path[:len(path)-1] {
			t.mergeIfShort(path[len(path)-1], threshold)
		}
	}
	for i, s := range old {
		mergeTo(int(s.depth))
		if int(s.depth) < len(t.open) && t.open[s.depth] == i {
			t.open[s.depth] = len(t.spans)
		}
		path = append(path, len(t.spans))
		t.spans = append(t.spans, s)
	}
	mergeTo(len(t.open))
	if cap(t.spans) > 4*len(t.spans) {
		t.spans = append([]span(nil), t.spans...)
	}
}
