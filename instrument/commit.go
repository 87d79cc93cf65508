package instrument

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// edit replaces a span of the input, which may be empty.
type edit struct {
	span
	text string // for a site, its stub
	kind editKind
	cold bool // of a site
}

// editKind also orders the edits that start at one place.
type editKind uint8

const (
	hostLabel   editKind = iota
	landingSite          // comes first, since it tells the runtime where the program is
	otherSite
	redZoneSite          // steps over the red zone
	framelessRedZoneSite // and tells the unwinder so
	textEdit
)

func insertion(at int32, text string) edit {
	return edit{span: span{at, at}, text: text, kind: textEdit}
}

func replacement(old span, text string) edit { return edit{span: old, text: text, kind: textEdit} }

// host is an entry of the site table. Its sites have consecutive numbers, those of the cold part last.
type host struct {
	unit             *unit
	first, cold, end int32
	lookups          []*lookup
}

func (f *function) addSite(at int32, cold bool, stub string) {
	f.changes = append(f.changes, edit{span: span{at, at}, text: stub, kind: otherSite, cold: cold})
}

func (f *function) addLandingSite(at int32, cold bool, stub string) {
	f.changes = append(f.changes, edit{span: span{at, at}, text: stub, kind: landingSite, cold: cold})
}

// addSiteBefore adds a site that runs when a call, jump or return is taken. It cannot stand before a conditional
// jump, so that is split into a jump around the site and a plain one, which finishJump writes.
func (f *function) addSiteBefore(n *node, stub string) {
	at := n.start
	if n.tail && n.fallsThrough {
		at, n.split = n.end-1, true
	}
	f.addSite(at, n.cold, stub)
}

// finishJump completes a conditional jump to another function, with `taken` as what follows the sites.
func (f *function) finishJump(n *node, taken string) {
	mnemonic, _ := f.words(n)
	opposite := "jn" + mnemonic[1:]
	if condition, negated := strings.CutPrefix(mnemonic, "jn"); negated {
		opposite = "j" + condition
	}
	label := fmt.Sprintf(".Lcwrap_past%d", n.line)
	f.changes = append(f.changes,
		replacement(span{n.start, n.end - 1}, fmt.Sprintf("\t%s\t%s\n", opposite, label)),
		insertion(n.end-1, taken+label+":"))
}

// commit turns what the passes decided into edits.
func (f *function) commit() {
	f.relayHookAddresses()
	for at := range f.nodes {
		switch n := &f.nodes[at]; {
		case n.hook != nil:
			f.commitHook(n)
		case n.removed, f.prefixesHook(at):
			f.changes = append(f.changes, replacement(n.span, ""))
		case n.split:
			f.finishJump(n, f.plainJump(n))
		}
	}
	slices.SortStableFunc(f.changes, func(a, b edit) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.kind, b.kind)) })
	h := &host{unit: f.unit, first: f.sites, cold: f.sites, lookups: f.stubs}
	for _, e := range f.changes {
		if e.kind != textEdit {
			if f.sites++; !e.cold {
				h.cold++
			}
		}
	}
	if h.end = f.sites; h.end > h.first || len(h.lookups) > 0 {
		f.hosts = append(f.hosts, h)
		f.addEdit(edit{span: span{f.unit.start, f.unit.start}, kind: hostLabel})
	}
	for _, e := range f.changes {
		f.addEdit(e)
	}
}

// prefixesHook reports the prefix that gcc puts on a line of its own before a call through a retpoline.
func (f *function) prefixesHook(at int) bool {
	return at+1 < len(f.nodes) && f.nodes[at+1].hook != nil && !f.KeepHookCalls && f.is(&f.nodes[at], "cs")
}

func (f *function) plainJump(n *node) string {
	_, target := f.words(n)
	return "\tjmp\t" + target + "\n"
}

func (f *function) commitHook(n *node) {
	if n.hook.traced() && !n.hook.moved {
		f.addSiteBefore(n, n.hook.stub())
	}
	switch kept := f.KeepHookCalls && n.kind == callNode; {
	case kept && n.split:
		f.finishJump(n, f.plainJump(n))
	case kept:
	case n.tail && n.fallsThrough:
		f.finishJump(n, "\tret\n")
	case n.tail:
		f.changes = append(f.changes, replacement(n.span, "\tret\n"))
	default:
		f.changes = append(f.changes, replacement(n.span, ""))
	}
}

// editList holds edits in the order of the input. It grows by chunks, since a large slice would be copied as it grew.
type editList [][]edit

// addEdit appends to the plan. A deletion joins the edit before it if they touch.
func (p *plan) addEdit(e edit) {
	const chunkSize = 1024
	if len(p.edits) > 0 {
		chunk := &p.edits[len(p.edits)-1]
		if last := &(*chunk)[len(*chunk)-1]; e.kind == textEdit && e.text == "" && last.end == e.start {
			last.end = e.end
			return
		}
		if len(*chunk) < chunkSize {
			*chunk = append(*chunk, e)
			return
		}
	}
	p.edits = append(p.edits, append(make([]edit, 0, chunkSize), e))
}

func (l editList) all(yield func(edit) bool) {
	for _, chunk := range l {
		for _, e := range chunk {
			if !yield(e) {
				return
			}
		}
	}
}
