package instrument

import (
	"fmt"

	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
)

// Hooks of inlined calls often follow each other with no instruction between. Such a run becomes one shared site, which
// costs one instruction when off, and one reading of the clock when on. Its hooks are its members.
//
// Each entry leaves a mark: a prefix of that instruction. So it keeps an address in its own scope of the debug information,
// where --args finds its values and a debugger can put a breakpoint. Exits need none. A debugger steps by whole instructions,
// so a call that follows another must start one: exits may come before the entries and after them, but not between.

const (
	listLabel    = ".Lcwm"
	listEndLabel = ".Lcwe"
	listCIELabel = ".Lcwrap_list_cie"
)

// memberList is the stub of a shared site.
type memberList struct {
	number int32 // in its labels
	stubs  []string
}

// run is the markers that will share a site.
type run struct {
	members []*node
	entries []*node // some of those
}

func (r *run) canTake(h *hook, target isa.Sharer) bool {
	if len(r.members) == target.MostMembers() {
		return false
	}
	return h.exit || len(r.entries) == 0 || len(r.entries) < layout.MostMarks && !r.members[len(r.members)-1].hook.exit
}

func shareSites(b *body, edits *editor) {
	sharer, shares := b.file.target.(isa.Sharer)
	if !shares {
		return
	}
	var r run
	endRun := func() {
		if len(r.members) > 1 {
			edits.share(r, sharer)
		}
		r = run{r.members[:0], r.entries[:0]}
	}
	// The runtime knows a host's frame by its first site.
	hasFirstSite := b.entry != nil
	for at := range b.nodes {
		n := &b.nodes[at]
		if n.standsApart {
			endRun()
		}
		switch {
		case b.leavesNoCode(n):
		case hasFirstSite && b.mayBeMember(n):
			if !r.canTake(n.hook, sharer) {
				endRun()
			}
			if r.members = append(r.members, n); !n.hook.exit {
				r.entries = append(r.entries, n)
			}
		default:
			hasFirstSite = hasFirstSite || n.hook != nil && n.hook.traced()
			endRun()
		}
	}
	endRun()
}

func (b *body) leavesNoCode(n *node) bool {
	return n.removed || n.kind == markerNode && n.hook != nil && (!n.hook.traced() || n.hook.moved)
}

// mayBeMember leaves out the host's own hooks, whose sites --args and tail calls know by the instructions around them.
// In cold code, a list would only cost space.
func (b *body) mayBeMember(n *node) bool {
	return n.kind == markerNode && n.hook != nil && n.hook.record != nil && !n.cold && !b.isOwn(n.hook, n.hook.exit)
}

// share gives even a run of exits one mark. So a breakpoint never lies on the byte that all members are switched by.
func (ed *editor) share(r run, sharer isa.Sharer) {
	marked := r.entries
	if len(marked) == 0 {
		marked = r.members[:1]
	}
	last := marked[len(marked)-1]
	list := memberList{number: last.line}
	for _, n := range r.members {
		n.hook.moved, list.stubs = true, append(list.stubs, n.hook.stub().Label)
	}
	for _, n := range marked {
		ed.add(edit{span: span{n.start, n.start}, text: sharer.MemberMark(), kind: memberMark})
	}
	ed.addSite(last.start, false, isa.Destination{Label: fmt.Sprint(listLabel, list.number), Route: isa.ToList})
	ed.add(insertion(last.start, fmt.Sprintf(listEndLabel+"%d:\n", list.number)))
	ed.lists = append(ed.lists, list)
}

// writeMemberLists writes those of a section's hosts, with one unwind entry.
func (w *writer) writeMemberLists(s *section, hosts []int) {
	var lists []memberList
	for _, i := range hosts {
		lists = append(lists, w.hosts[i].lists...)
	}
	sharer, shares := w.file.target.(isa.Sharer)
	if !shares || len(lists) == 0 {
		return
	}
	if !w.hasLists {
		w.hasLists = true
		w.print("\t.section\t.eh_frame,\"a\"\n\t.balign\t4\n" + listCIELabel + ":\n" + sharer.ListCIE())
	}
	w.printf("\t%s\n", s.directive)
	size := 0
	for _, list := range lists {
		w.printf(listLabel+"%d:%s", list.number, sharer.MemberList(layout.DispatchSymbol, list.stubs, fmt.Sprint(listEndLabel, list.number)))
		size += layout.ListHeadSize + (len(list.stubs)+1)*layout.SiteSize
	}
	w.printf("\t.section\t.eh_frame\n\t.long\t16, .-"+listCIELabel+", "+listLabel+"%d-., %d, 0\n", lists[0].number, size)
}

// writeMembersEntry puts the sites in a host's lists into the table.
func (w *writer) writeMembersEntry(h *host) {
	if len(h.lists) == 0 {
		return
	}
	count := 0
	for _, list := range h.lists {
		count += len(list.stubs)
	}
	w.printf("\t.long\t"+listLabel+"%d-.\n\t.byte\t%d\n\t.uleb128 %d", h.lists[0].number, layout.EntryMore, count)
	distance := layout.ListHeadSize
	for _, list := range h.lists {
		for range list.stubs {
			w.printf(", %d", distance)
			distance = layout.SiteSize
		}
		distance += layout.SiteSize + layout.ListHeadSize
	}
	w.print("\n")
}
