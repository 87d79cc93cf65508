package instrument

import (
	"fmt"

	"cwrap/internal/format/layout"
)

// Hooks of inlined calls often follow each other with no instruction between. Such a run becomes one shared site, which
// costs one instruction when off, and one reading of the clock when on. Its hooks are its members.
//
// Each member but the last leaves a mark: a prefix of that instruction. So every member keeps an address in its own scope of
// the debug information, where --args finds its values and a debugger can put a breakpoint.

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

func shareSites(b *body, edits *editor) {
	var run []*node
	endRun := func() {
		if len(run) > 1 {
			edits.share(run)
		}
		run = run[:0]
	}
	// The runtime knows a host's frame by its first site.
	hasFirstSite := b.entry != nil
	for at := range b.nodes {
		n := &b.nodes[at]
		if n.standsApart || len(run) == b.file.target.MostMembers() {
			endRun()
		}
		switch {
		case b.leavesNoCode(n):
		case hasFirstSite && b.mayBeMember(n):
			run = append(run, n)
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

func (ed *editor) share(members []*node) {
	last := members[len(members)-1]
	list := memberList{number: last.line}
	for _, n := range members {
		n.hook.moved, list.stubs = true, append(list.stubs, n.hook.stub())
		if n != last {
			ed.add(insertion(n.start, ed.file.target.MemberMark()))
		}
	}
	ed.addSite(last.start, false, fmt.Sprint(listLabel, list.number))
	ed.add(insertion(last.start, fmt.Sprintf(listEndLabel+"%d:\n", list.number)))
	ed.lists = append(ed.lists, list)
}

// writeMemberLists writes those of a section's hosts, with one unwind entry.
func (w *writer) writeMemberLists(s *section, hosts []int) {
	var lists []memberList
	for _, i := range hosts {
		lists = append(lists, w.hosts[i].lists...)
	}
	if len(lists) == 0 {
		return
	}
	if !w.hasLists {
		w.hasLists = true
		w.print("\t.section\t.eh_frame,\"a\"\n\t.balign\t8\n" + listCIELabel + ":\n" + w.file.target.ListCIE())
	}
	w.printf("\t%s\n", s.directive)
	size := 0
	for _, list := range lists {
		w.printf(listLabel+"%d:%s", list.number, w.file.target.MemberList(layout.DispatchSymbol, list.stubs, fmt.Sprint(listEndLabel, list.number)))
		size += layout.ListHeadSize + (len(list.stubs)+1)*layout.SiteSize
	}
	w.printf("\t.section\t.eh_frame\n\t.long\t20, .-"+listCIELabel+", "+listLabel+"%d-., %d, 0, 0\n", lists[0].number, size)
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
	w.printf("\t.long\t"+listLabel+"%d-.\n\t.byte\t%d\n\t.uleb128 %d", h.lists[0].number, layout.EntryMembers, count)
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
