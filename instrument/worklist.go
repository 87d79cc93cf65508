package instrument

import (
	"container/heap"
	"slices"
)

// worklist hands out nodes in sweeps over a fixed order. A node that is added behind the current one waits for
// the next sweep, so the head of a loop is visited once for all its back edges.
type worklist struct {
	order  []int32 // nodes by rank
	rank   []int32
	queued []bool
	sweep  ranks
	later  []int32
	at     int32 // the rank being visited
}

type ranks []int32

func (r ranks) Len() int           { return len(r) }
func (r ranks) Less(i, j int) bool { return r[i] < r[j] }
func (r ranks) Swap(i, j int)      { r[i], r[j] = r[j], r[i] }
func (r *ranks) Push(rank any)     { *r = append(*r, rank.(int32)) }
func (r *ranks) Pop() any          { return pop((*[]int32)(r)) }

func newWorklist(order []int32) *worklist {
	w := &worklist{order: order, rank: make([]int32, len(order)), queued: make([]bool, len(order)), at: -1}
	for rank, node := range order {
		w.rank[node] = int32(rank)
	}
	return w
}

// sweepAll visits every node once, and then those that were added meanwhile.
func (w *worklist) sweepAll(yield func(int32) bool) {
	for node := range w.queued {
		w.queued[node] = true
	}
	for rank, node := range w.order {
		w.at, w.queued[node] = int32(rank), false
		if !yield(node) {
			return
		}
	}
	w.drain(yield)
}

func (w *worklist) add(node int32) {
	if w.queued[node] {
		return
	}
	w.queued[node] = true
	if w.rank[node] > w.at {
		heap.Push(&w.sweep, w.rank[node])
	} else {
		w.later = append(w.later, w.rank[node])
	}
}

// drain yields nodes until none is left, including those added meanwhile.
func (w *worklist) drain(yield func(int32) bool) {
	for len(w.sweep)+len(w.later) > 0 {
		if len(w.sweep) == 0 {
			w.sweep, w.later = w.later, w.sweep
			heap.Init(&w.sweep)
		}
		w.at = heap.Pop(&w.sweep).(int32)
		node := w.order[w.at]
		w.queued[node] = false
		if !yield(node) {
			return
		}
	}
}

// postorder lists each node after its successors, apart from back edges. Nodes that the entry does not reach come last.
func (b *body) postorder() []int32 {
	order, seen := make([]int32, 0, len(b.nodes)), make([]bool, len(b.nodes))
	var stack []int32 // a node to enter, or the complement of one to leave
	for root := range int32(len(b.nodes)) {
		for stack = append(stack, root); len(stack) > 0; {
			if at := pop(&stack); at < 0 {
				order = append(order, ^at)
			} else if !seen[at] {
				seen[at], stack = true, append(stack, ^at)
				stack = slices.AppendSeq(stack, b.successors(at))
			}
		}
	}
	return order
}
