package instrument

import "slices"

// output collects all that will change in a file, so that writing cannot fail halfway.
type output struct {
	edits          [][]edit // in the order of the input; in chunks, since a large slice would be copied as it grew
	sites          int32    // how many have a number
	librarySites   int32
	hosts          []*host
	lookups        []*lookup
	controls       []control // in the order of first use
	callsVerbosity bool
}

// host is an entry of the site table. Its sites have consecutive numbers, those of the cold part last.
type host struct {
	function         *asmFunction
	first, cold, end int32
	lookups          []*lookup
	lists            []memberList

	firstLibrary, endLibrary int32 // sites at calls of libraries have numbers of their own
	detours                  []detour

	stubbed     []edit // its sites, where each needs a stub
	coldSection *section
}

func (h *host) hasOwnSites() bool { return h.end > h.first || len(h.lookups) > 0 }

// commit takes over a function's edits, and numbers its sites.
func (o *output) commit(edits *editor, lookups []*lookup) {
	changes, start := edits.finish(), edits.function.start
	h := &host{function: edits.function, first: o.sites, cold: o.sites, lookups: lookups, lists: edits.lists, firstLibrary: o.librarySites, detours: edits.detours}
	for _, e := range changes {
		switch {
		case e.kind.isText():
		case e.kind.isLibrarySite():
			o.librarySites++
		case e.cold:
			o.sites++
		default:
			o.sites++
			h.cold++
		}
	}
	h.stubbed, h.coldSection = edits.stubbedSites(changes), edits.coldSection
	h.end, h.endLibrary = o.sites, o.librarySites
	if h.hasOwnSites() || h.endLibrary > h.firstLibrary || len(h.detours) > 0 {
		o.hosts = append(o.hosts, h)
		o.add(edit{span: span{start, start}, kind: hostLabel})
	}
	for _, e := range changes {
		o.add(e)
	}
	o.lookups = append(o.lookups, lookups...)
	o.callsVerbosity = o.callsVerbosity || edits.callsVerbosity
	for _, c := range edits.controls {
		if !slices.Contains(o.controls, c) {
			o.controls = append(o.controls, c)
		}
	}
}

// add appends an edit. A deletion joins the edit before it if they touch.
func (o *output) add(e edit) {
	const chunkSize = 1024
	if len(o.edits) > 0 {
		chunk := &o.edits[len(o.edits)-1]
		if last := &(*chunk)[len(*chunk)-1]; e.kind == textEdit && e.text == "" && last.end == e.start {
			last.end = e.end
			return
		}
		if len(*chunk) < chunkSize {
			*chunk = append(*chunk, e)
			return
		}
	}
	o.edits = append(o.edits, append(make([]edit, 0, chunkSize), e))
}

func (o *output) allEdits(yield func(edit) bool) {
	for _, chunk := range o.edits {
		for _, e := range chunk {
			if !yield(e) {
				return
			}
		}
	}
}
