package instrument

import "strings"

// isCoroutineBody reports the function that gcc makes to run a C++20 coroutine from one suspension to the next.
func (b *body) isCoroutineBody() bool { return strings.Contains(b.function.symbol.name, ".actor") }

// closeTransfers makes up for a hook that gcc loses. A coroutine passes control to the next with a tail call,
// which gcc keeps although the exit hook should follow it.
func (b boundaryBinder) closeTransfers() {
	if !b.isCoroutineBody() {
		return
	}
	for _, entry := range b.hooks {
		if b.isOwn(entry, false) {
			b.closeTransfersFrom(entry)
			return
		}
	}
}

func (b boundaryBinder) closeTransfersFrom(entry *hook) {
	open, pending := map[int32]bool{entry.node: true}, []int32{entry.node}
	for len(pending) > 0 {
		at := pop(&pending)
		n := &b.nodes[at]
		if n.hook != nil && n.hook.exit && (n.hook.lookup != nil || n.hook.record == entry.record) {
			continue
		}
		if n.hook == nil && b.addTailCallSite(at, entry.record) {
			b.tally.explain(b.function, n.line, "exit "+entry.record.Symbol+": added, since gcc leaves it out at this tail call")
		}
		for next := range b.successors(at) {
			if !open[next] {
				open[next], pending = true, append(pending, next)
			}
		}
	}
}
