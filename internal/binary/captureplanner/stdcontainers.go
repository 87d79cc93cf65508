package captureplanner

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/format/captureplan"
)

// A container may be damaged, or not yet constructed. Its count fails, and it shows as "?", unless its members fit together.

// maxCount is more elements than any machine has room for.
const maxCount = 1 << 44

// elementPlanner is held or keyAndValue.
type elementPlanner func(p *valuePlan, t *debuginfo.Type, o object, at uint64)

// fromMembers returns a classPlanner that gets code for each of some scalar members, and shows "?" if one is unknown.
func fromMembers(show func(p *valuePlan, values []captureplan.Code), members ...member) classPlanner {
	return func(p *valuePlan, o object, at uint64) {
		var values []captureplan.Code
		for _, m := range members {
			values = append(values, m.read(o, at))
		}
		if slices.ContainsFunc(values, func(c captureplan.Code) bool { return c == nil }) {
			p.literal("?")
			return
		}
		show(p, values)
	}
}

func isComplete(t *debuginfo.Type) bool { return t != nil && !t.Incomplete && t.Size > 0 }

func atMost(low, high captureplan.Code) captureplan.Code { return high.Below(low).IsZero() }

func isPlausible(count captureplan.Code) captureplan.Code {
	return count.Below(captureplan.Constant(maxCount))
}

// arrayOf needs no loop, so it also shows an array that is passed in registers.
func arrayOf(class member) classPlanner {
	array := class.find("_M_elems")
	if !array.is(debuginfo.Array) {
		return nil
	}
	element := array.t.Target
	return func(p *valuePlan, o object, at uint64) {
		shown := min(array.t.Count, p.elementLimit())
		p.literal("{")
		p.lists++
		for i := range shown {
			if i > 0 {
				p.literal(", ")
			}
			p.held(element, o, at+array.at+8*i*element.Size)
		}
		p.lists--
		if shown < array.t.Count {
			p.literal(", " + captureplan.More(array.t.Count-shown))
		}
		p.literal("}")
	}
}

func vectorOf(class member) classPlanner {
	start, finish, end := class.find("_M_impl", "_M_start"), class.find("_M_impl", "_M_finish"), class.find("_M_impl", "_M_end_of_storage")
	if start.find("_M_offset").t != nil {
		return bitVectorOf(start, finish, end)
	}
	if !start.is(debuginfo.Pointer) || !finish.is(debuginfo.Pointer) || !end.is(debuginfo.Pointer) || !isComplete(start.t.Target.Underlying()) {
		return nil
	}
	element := start.t.Target.Underlying()
	return fromMembers(func(p *valuePlan, values []captureplan.Code) {
		start, finish, end, size := values[0], values[1], values[2], captureplan.Constant(int64(element.Size))
		bytes := finish.With(captureplan.OpSubtract, start)
		count := bytes.With(captureplan.OpDivide, size)
		isWhole := count.With(captureplan.OpMultiply, size).Equals(bytes)
		p.contiguous(element, start, count.Provided(isWhole, isPlausible(bytes), atMost(finish, end), isPlausible(end.With(captureplan.OpSubtract, start))))
	}, start, finish, end)
}

func (p *valuePlan) contiguous(element *debuginfo.Type, start, count captureplan.Code) {
	p.list(traversal{
		count: count, first: p.ifStored(start),
		next:    func(address captureplan.Code) captureplan.Code { return address.Plus(int64(element.Size)) },
		element: func(p *valuePlan, address captureplan.Code) { p.held(element, objectAt(address), 0) },
	})
}

// bitVectorOf relies on all the elements that are shown being in the first word.
func bitVectorOf(start, finish, end member) classPlanner {
	first, last, lastBits := start.find("_M_p"), finish.find("_M_p"), finish.find("_M_offset")
	if !first.is(debuginfo.Pointer) || !last.is(debuginfo.Pointer) || !lastBits.is(debuginfo.Unsigned) || !end.is(debuginfo.Pointer) {
		return nil
	}
	return fromMembers(func(p *valuePlan, values []captureplan.Code) {
		first, last, lastBits, end := values[0], values[1], values[2], values[3]
		bytes := last.With(captureplan.OpSubtract, first)
		count := bytes.With(captureplan.OpMultiply, captureplan.Constant(8)).With(captureplan.OpAdd, lastBits)
		p.list(traversal{
			count: count.Provided(isPlausible(bytes), atMost(last, end), lastBits.Below(captureplan.Constant(64))),
			first: first.Load(8),
			next: func(bits captureplan.Code) captureplan.Code {
				return bits.With(captureplan.OpShiftRight, captureplan.Constant(1))
			},
			element: func(p *valuePlan, bits captureplan.Code) { p.number(captureplan.Bool, bits, 1) },
		})
	}, first, last, lastBits, end)
}

func spanOf(class member) classPlanner {
	start, length := class.find("_M_ptr"), class.find("_M_extent", "_M_extent_value")
	if !start.is(debuginfo.Pointer) || !isComplete(start.t.Target.Underlying()) {
		return nil
	}
	element := start.t.Target.Underlying()
	if length.isWord() {
		return fromMembers(func(p *valuePlan, values []captureplan.Code) {
			p.contiguous(element, values[0], values[1].Provided(isPlausible(values[1])))
		}, start, length)
	}
	name := class.t.Name
	extent, err := strconv.ParseUint(strings.TrimSuffix(name[strings.LastIndex(name, " ")+1:], ">"), 10, 64)
	if err != nil || extent > math.MaxInt64 {
		return nil
	}
	return fromMembers(func(p *valuePlan, values []captureplan.Code) {
		p.contiguous(element, values[0], captureplan.Constant(int64(extent)))
	}, start)
}

// treeOf knows the nodes from libstdc++'s ABI: a colour, the parent, two children and the value. The root's parent is
// the header, which has the root as its own parent and ends the walk.
func treeOf(class member, show elementPlanner) classPlanner {
	const parentOffset, valueOffset = 8, 32
	tree := class.find("_M_t")
	header, count := tree.find("_M_impl", "_M_header"), tree.find("_M_impl", "_M_node_count")
	root, first := header.find("_M_parent"), header.find("_M_left")
	if !root.is(debuginfo.Pointer) || !first.is(debuginfo.Pointer) || header.t.Name != "std::_Rb_tree_node_base" || !count.isWord() {
		return nil
	}
	element := tree.t.TemplateArgument("_Val")
	if !isComplete(element) || element.Align > valueOffset {
		return nil
	}
	return fromMembers(func(p *valuePlan, values []captureplan.Code) {
		root, first, count := values[0], values[1], values[2]
		header := root.Plus(parentOffset).Load(8)
		p.unlessEmpty(count, root, traversal{
			count: count.Provided(isPlausible(count), header.Plus(parentOffset).Load(8).Equals(root)), first: first,
			next: func(node captureplan.Code) captureplan.Code { return node.Then(captureplan.OpNextNode) },
			element: func(p *valuePlan, node captureplan.Code) {
				p.choose(node.Equals(header), func(p *valuePlan) { show(p, element, objectAt(node), 8*valueOffset) })
			},
		})
	}, root, first, count)
}

// hashTableOf follows the one list that links all nodes. Each is a pointer to the next, and then the value.
func hashTableOf(class member, show elementPlanner) classPlanner {
	table := class.find("_M_h")
	first, count, buckets := table.find("_M_before_begin", "_M_nxt"), table.find("_M_element_count"), table.find("_M_bucket_count")
	if !first.is(debuginfo.Pointer) || !count.isWord() || !buckets.isWord() {
		return nil
	}
	element := table.t.TemplateArgument("_Value")
	if !isComplete(element) || element.Align > 8 { // DWARF does not tell whether such a type is packed
		return nil
	}
	return fromMembers(func(p *valuePlan, values []captureplan.Code) {
		first, count, buckets := values[0], values[1], values[2]
		count = count.Provided(isPlausible(count), buckets, isPlausible(buckets))
		p.unlessEmpty(count, first, traversal{
			count: count.Provided(first), first: first,
			next:    func(node captureplan.Code) captureplan.Code { return node.Load(8) },
			element: func(p *valuePlan, node captureplan.Code) { show(p, element, objectAt(node), 64) },
		})
	}, first, count, buckets)
}

// unlessEmpty shows a container of nodes, which is empty just if both its count and its link to them say so.
func (p *valuePlan) unlessEmpty(count, link captureplan.Code, walk traversal) {
	p.choose(count.IsZero().Provided(count.IsZero().Equals(link.IsZero())), func(p *valuePlan) { p.list(walk) }, saying("{}"))
}

func (p *valuePlan) keyAndValue(pair *debuginfo.Type, o object, at uint64) {
	key, value := member{t: pair}.find("first"), member{t: pair}.find("second")
	if key.t == nil || value.t == nil {
		p.literal("?")
		return
	}
	p.held(key.t, o, at+key.at)
	p.literal(": ")
	p.held(value.t, o, at+value.at)
}
