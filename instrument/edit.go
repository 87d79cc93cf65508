package instrument

import (
	"cmp"
	"fmt"
	"slices"

	"cwrap/instrument/internal/isa"
)

// edit replaces a span of the input, which may be empty.
type edit struct {
	span
	text string // for a site, the label that it leads to
	kind editKind

	// These are of a site.
	route     isa.Route
	cold      bool
	frameless bool
}

func site(kind editKind, at int32, cold bool, to isa.Destination) edit {
	return edit{span: span{at, at}, text: to.Label, route: to.Route, kind: kind, cold: cold}
}

// editKind also orders the edits that start at one place.
type editKind uint8

const (
	hostLabel   editKind = iota
	libraryExit          // the call before has ended, whatever comes next
	landingSite          // comes early, since it tells the runtime where the program is
	movedLabel           // a line that jumps lead to, past that site
	memberMark           // a prefix of the shared site that follows
	otherSite
	redZoneSite          // steps over the red zone
	framelessRedZoneSite // and tells the unwinder so
	libraryEntry
	textEdit
)

func (kind editKind) isText() bool {
	return kind == textEdit || kind == memberMark || kind == movedLabel
}

func (kind editKind) isLibrarySite() bool { return kind == libraryEntry || kind == libraryExit }

func insertion(at int32, text string) edit {
	return edit{span: span{at, at}, text: text, kind: textEdit}
}

func replacement(old span, text string) edit { return edit{span: old, text: text, kind: textEdit} }

// editor collects the edits of one function.
type editor struct {
	*body
	changes        []edit // in any order
	controls       []control
	detours        []detour
	lists          []memberList
	callsVerbosity bool // some edit calls cwrap_log_verbosity_changed
}

func (ed *editor) add(edits ...edit) { ed.changes = append(ed.changes, edits...) }

func (ed *editor) addSite(at int32, cold bool, stub isa.Destination) {
	ed.add(site(otherSite, at, cold, stub))
}

func (ed *editor) addLandingSite(at int32, cold bool, stub isa.Destination) {
	ed.add(site(landingSite, at, cold, stub))
}

// addSiteBefore adds a site that runs when a call, jump or return is taken. It cannot stand before a conditional
// jump, so that is split into a jump around the site and a plain one, which finishJump writes.
func (ed *editor) addSiteBefore(n *node, stub isa.Destination) {
	at := ed.startWithPrefix(n)
	if n.tail && n.fallsThrough {
		at, n.split = n.end-1, true
	}
	ed.addSite(at, n.cold, stub)
}

// startWithPrefix returns where an instruction starts, given that gcc puts a call's prefix on a line of its own.
func (b *body) startWithPrefix(n *node) int32 {
	at, _ := slices.BinarySearchFunc(b.nodes[:b.hub()], n.start, func(other node, start int32) int { return cmp.Compare(other.start, start) })
	if at > 0 && !n.labelled && b.has(isa.IsCallPrefix, &b.nodes[at-1]) {
		return b.nodes[at-1].start
	}
	return n.start
}

func (ed *editor) placeEntry(h *hook) {
	ed.entry = h
	ed.addSite(ed.arrival(0), false, h.stub())
}

// finishJump completes a conditional jump to another function, with `taken` as what follows the sites.
func (ed *editor) finishJump(n *node, taken string) {
	label := fmt.Sprintf(".Lcwrap_past%d", n.line)
	ed.add(replacement(span{n.start, n.end - 1}, ed.file.target.JumpUnless(ed.lineOf(n), label)), insertion(n.end-1, taken+label+":"))
}

// finish turns what the passes have noted on the nodes into edits, and returns all edits in the order of the input.
func (ed *editor) finish() []edit {
	for at := range ed.nodes {
		switch n := &ed.nodes[at]; {
		case n.hook != nil:
			ed.replaceHook(n)
		case n.removed, ed.prefixesHook(at):
			ed.add(replacement(n.span, ""))
		case n.split:
			ed.finishJump(n, ed.plainJump(n))
		case n.detour != "":
			ed.add(replacement(n.span, ed.plainJump(n)))
		}
	}
	sortEdits(ed.changes)
	return keepInRange(ed.file, ed.function, ed.changes)
}

func sortEdits(edits []edit) {
	slices.SortStableFunc(edits, func(a, b edit) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.kind, b.kind)) })
}

func (ed *editor) prefixesHook(at int) bool {
	return at+1 < len(ed.nodes) && ed.nodes[at+1].hook != nil && !ed.keepsHookCalls && ed.has(isa.IsCallPrefix, &ed.nodes[at])
}

func (ed *editor) plainJump(n *node) string {
	if n.detour != "" {
		return ed.file.target.Jump(n.detour)
	}
	return ed.file.target.JumpAlways(ed.lineOf(n))
}

func (ed *editor) replaceHook(n *node) {
	if n.hook.traced() && !n.hook.moved {
		ed.addSiteBefore(n, n.hook.stub())
	}
	switch kept := ed.keepsHookCalls && n.kind == callNode; {
	case kept && n.split:
		ed.finishJump(n, ed.plainJump(n))
	case kept:
	case n.tail && n.fallsThrough:
		ed.finishJump(n, ed.file.target.Return())
	case n.tail:
		ed.add(replacement(n.span, ed.file.target.Return()))
	default:
		ed.add(replacement(n.span, ""))
	}
}
