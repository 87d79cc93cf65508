package diff

// A side is one of the two traces.
type side int

const (
	sideA side = iota
	sideB
)

// Limits on what one difference shows.
const (
	outerFrames = 3  // of a deep stack
	innerFrames = 10 // of a deep stack
	runLines    = 12 // for calls in a row that only one side has
	maxLines    = 60
)

type lineKind uint8

const (
	callLine    lineKind = iota // a call or message
	endLine                     // how a call ended
	framesLine                  // count frames of the stack are left out
	earlierLine                 // count earlier calls at this level are left out
	moreLine                    // count more calls that only one side has are left out
)

// A line is one line of a difference, before the traces have been asked for call numbers.
type line struct {
	kind lineKind
	label
	in       [2]bool   // which sides have it
	position [2]uint64 // of the call among those of its stack, from 1
	depth    int
	count    uint64 // for a call, the calls inside it that are not shown; for an end, the callers that end alike
}

// A difference is a stretch in which two stacks disagree, with the stack and calls around it.
type difference struct {
	stacks   [2]*stackTree // nil on the side that lacks the thread
	after    uint64        // calls of A's stack before it
	lines    []line
	omitted  [2]uint64 // differing calls beyond maxLines
	endDepth int       // of the latest call whose end was shown
	hidden   int       // frames that the indentation leaves out
}

// A level is a pair of calls whose children are being compared.
type level struct {
	*progress
	nodes    [2]*node
	position [2]uint64
}

// progress is how far a level has come. It is large, so the levels that have no children left share one.
type progress struct {
	aligner
	index   [2]int // of the next children
	matched int    // equal children directly before those
}

// A walker finds the differences between pairs of stacks. It keeps its own stack, since traces can be very deep.
type walker struct {
	store   *store
	context int
	limit   int // 0 for none
	found   []*difference
	more    bool // there are differences beyond the limit

	stacks   [2]*stackTree
	levels   []level
	finished progress
	passed   [2]uint64 // calls so far
	current  *difference
}

func (w *walker) compare(stacks [2]*stackTree) {
	w.stacks = stacks
	w.passed = [2]uint64{}
	w.current = nil
	w.levels = w.levels[:0]
	roots := [2]nodeID{emptyNode, emptyNode}
	for s, stack := range stacks {
		if stack != nil {
			roots[s] = stack.root
		}
	}
	if roots[sideA] != roots[sideB] {
		w.push(roots)
	}
	for len(w.levels) > 0 && !w.more {
		e, ok := w.top().next()
		switch {
		case !ok:
			w.leave()
		case e.kind == same:
			w.passEqual(e.a)
		case e.kind == changed:
			w.descend()
		default:
			w.open()
			w.showOnly(sideA, e.a)
			w.showOnly(sideB, e.b)
		}
	}
}

func (w *walker) top() *level { return &w.levels[len(w.levels)-1] }

func (l *level) list(s side) *children {
	if s == sideA {
		return &l.a
	}
	return &l.b
}

func (w *walker) push(ids [2]nodeID) {
	w.levels = append(w.levels, level{
		progress: &progress{aligner: newAligner(w.store.children(ids[sideA]), w.store.children(ids[sideB]))},
		nodes:    [2]*node{&w.store.nodes[ids[sideA]], &w.store.nodes[ids[sideB]]},
		position: w.passed,
	})
}

// pass moves over count children of one side, which hold calls calls.
func (w *walker) pass(s side, count int, calls uint64) {
	w.top().index[s] += count
	w.passed[s] += calls
}

func (w *walker) passEqual(count int) {
	top := w.top()
	if w.current != nil {
		w.showEqual(top.index[sideA], min(count, w.context), w.passed)
		w.current = nil
	}
	calls := top.a.calls(top.index[sideA], count)
	w.pass(sideA, count, calls)
	w.pass(sideB, count, calls)
	top.matched += count
}

// descend goes into the next pair of calls, which are of one function but not equal.
func (w *walker) descend() {
	top := w.top()
	ids := [2]nodeID{top.a.at(top.index[sideA]), top.b.at(top.index[sideB])}
	a, b := &w.store.nodes[ids[sideA]], &w.store.nodes[ids[sideB]]
	if a.text != b.text {
		w.open()
		w.showHead(sideA, a)
		w.showHead(sideB, b)
	} else {
		w.current = nil
	}
	own := uint64(0)
	if a.function != messageKey {
		own = 1
	}
	w.pass(sideA, 1, own)
	w.pass(sideB, 1, own)
	top.matched = 0
	if top.index == [2]int{top.a.count, top.b.count} {
		top.progress = &w.finished
	}
	w.push(ids)
}

// leave compares how the innermost pair of calls ended.
func (w *walker) leave() {
	nodes := w.top().nodes
	if nodes[sideA].ending != nodes[sideB].ending || nodes[sideA].result != nodes[sideB].result {
		w.open()
		w.showEnds(nodes, len(w.levels)-2)
	}
	w.levels = w.levels[:len(w.levels)-1]
}

// showEnds shows how a pair of calls ended. A crash or exception ends many frames alike, and they share their lines.
func (w *walker) showEnds(nodes [2]*node, depth int) {
	d := w.current
	last := d.lines[max(0, len(d.lines)-2):]
	alike := len(last) == 2 && d.endDepth == depth+1
	for s := 0; alike && s < 2; s++ {
		alike = last[s].kind == endLine && last[s].ending == nodes[s].ending && last[s].result == nodes[s].result &&
			(nodes[s].result == 0 || nodes[s].ending == thrown)
	}
	if !alike && len(d.lines) >= maxLines {
		return
	}
	d.endDepth = depth
	for s, n := range nodes {
		if alike {
			last[s].count++
		} else {
			w.append(line{kind: endLine, label: n.label, in: only(side(s)), depth: depth})
		}
	}
}

func only(s side) [2]bool { return [2]bool{s == sideA, s == sideB} }

func both() [2]bool { return [2]bool{true, true} }

// open starts a difference with the stack and the calls before it, unless one is under way.
func (w *walker) open() {
	if w.current != nil {
		return
	}
	w.current = &difference{stacks: w.stacks, after: w.passed[sideA]}
	w.more = w.limit > 0 && len(w.found) == w.limit
	if w.more {
		return
	}
	w.found = append(w.found, w.current)
	w.showStack()

	top := w.top()
	count := min(top.matched, w.context)
	first := top.index[sideA] - count
	calls := top.a.calls(first, count)
	before := [2]uint64{w.passed[sideA] - calls, w.passed[sideB] - calls}
	if earlier := before[sideA] - top.position[sideA]; earlier > 0 {
		w.append(line{kind: earlierLine, in: both(), depth: len(w.levels) - 1, count: earlier})
	}
	w.showEqual(first, count, before)
}

func (w *walker) showStack() {
	frames := w.levels[1:]
	for depth := 0; depth < len(frames); depth++ {
		if skipped := len(frames) - outerFrames - innerFrames; depth == outerFrames && skipped > 1 {
			w.append(line{kind: framesLine, in: both(), depth: depth, count: uint64(skipped)})
			w.current.hidden = skipped - 1
			depth += skipped
		}
		w.append(line{label: label{function: frames[depth].nodes[sideA].function}, in: both(), position: frames[depth].position, depth: depth})
	}
}

// showEqual shows count children that both sides have, from A's child first on.
func (w *walker) showEqual(first, count int, passed [2]uint64) {
	for i := first; i < first+count; i++ {
		n := w.top().a.node(i)
		w.append(line{
			label: n.label, in: both(), position: [2]uint64{passed[sideA] + 1, passed[sideB] + 1},
			depth: len(w.levels) - 1, count: max(n.calls, 1) - 1,
		})
		passed[sideA] += n.calls
		passed[sideB] += n.calls
	}
}

// showHead shows the next child of one side, whose inside is compared afterwards.
func (w *walker) showHead(s side, n *node) {
	head := line{label: label{function: n.function, text: n.text}, in: only(s), depth: len(w.levels) - 1}
	head.position[s] = w.passed[s] + 1
	if len(w.current.lines) < maxLines {
		w.append(head)
	} else {
		w.current.omitted[s] += min(n.calls, 1)
	}
}

// showOnly shows and passes count children that only one side has.
func (w *walker) showOnly(s side, count int) {
	top := w.top()
	calls := top.list(s).calls(top.index[s], count)
	if len(w.current.lines) >= maxLines {
		w.current.omitted[s] += calls
	} else {
		w.showTrees(s, top.list(s), top.index[s], count, len(w.levels)-1, w.passed[s], runLines)
	}
	w.pass(s, count, calls)
	top.matched = 0
}

// showTrees shows children in about room lines. What their own lines leave over goes to their insides.
func (w *walker) showTrees(s side, list *children, first, count, depth int, passed uint64, room int) {
	shown := count
	if count > room {
		shown = room / 2
	}
	inside := (room - shown) / max(shown, 1)
	for i := first; i < first+shown; i++ {
		n := list.node(i)
		head := line{label: n.label, in: only(s), depth: depth}
		head.position[s] = passed + 1
		expand := n.count > 0 && (int(n.count) <= inside || inside >= 4)
		if !expand {
			head.count = max(n.calls, 1) - 1
		}
		w.append(head)
		if expand {
			nested := w.store.children(list.at(i))
			w.showTrees(s, &nested, 0, nested.count, depth+1, passed+1, inside)
		}
		passed += n.calls
	}
	if shown < count {
		w.append(line{kind: moreLine, in: only(s), depth: depth, count: list.calls(first+shown, count-shown)})
	}
}

func (w *walker) append(l line) {
	if l.depth > outerFrames {
		l.depth = max(outerFrames, l.depth-w.current.hidden)
	}
	w.current.lines = append(w.current.lines, l)
}
