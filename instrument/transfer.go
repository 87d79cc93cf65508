package instrument

import "strings"

// isCoroutineBody reports the function that gcc makes to run a C++20 coroutine from one suspension to the next.
func (f *function) isCoroutineBody() bool { return strings.Contains(f.unit.symbol.name, ".actor") }

// closeTransfers makes up for a hook that gcc loses. A coroutine passes control to the next with a tail call,
// which gcc keeps although the exit hook should follow it.
func (f *function) closeTransfers() {
	if !f.isCoroutineBody() {
		return
	}
	for _, entry := range f.hooks {
		if f.isOwn(entry, false) {
			f.closeTransfersFrom(entry)
			return
		}
	}
}

func (f *function) closeTransfersFrom(entry *hook) {
	open, pending := map[int32]bool{entry.node: true}, []int32{entry.node}
	for len(pending) > 0 {
		at := pop(&pending)
		n := &f.nodes[at]
		if n.hook != nil && n.hook.exit && (n.hook.lookup != nil || n.hook.record == entry.record) {
			continue
		}
		if n.hook == nil && f.addTailCallSite(at, entry.record) {
			f.explain(f.unit, n.line, "exit "+entry.record.Symbol+": added, since gcc leaves it out at this tail call")
		}
		for next := range f.successors(at) {
			if !open[next] {
				open[next], pending = true, append(pending, next)
			}
		}
	}
}
