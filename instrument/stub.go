package instrument

import (
	"fmt"

	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
)

// Where a call would overwrite a register, a site is a jump to a stub of its own. The stub stands at the end of the
// site's section, so that the linker puts nothing between the two.

// stubSuffix makes the label of a stub from that of its site.
const stubSuffix = "_stub"

// stubbedSites returns the sites among a function's edits, if the target gives them stubs.
func (b *body) stubbedSites(edits []edit) (sites []edit) {
	if _, has := b.file.target.(isa.StubWriter); !has || len(b.nodes) == 0 {
		return nil
	}
	opening, closing := b.findFrameless()
	at := int32(0)
	for _, e := range edits {
		for at < b.hub() && b.nodes[at].end <= e.start {
			at++
		}
		if !e.kind.isText() {
			// The lookup before a computed jump reports only a tail call.
			endsInTailCall := e.route == isa.ToLookup && b.nodes[at].kind == jumpNode && b.nodes[at].indirect
			e.frameless = opening[at] || closing[at] || endsInTailCall
			sites = append(sites, e)
		}
	}
	return sites
}

// writeStubs writes those of a host. The stubs of one entry of the table follow each other, so library sites come last.
func (w *writer) writeStubs(h *host) {
	stubs, has := w.file.target.(isa.StubWriter)
	if !has {
		return
	}
	var current *section
	write := func(site string, to isa.Destination, cold, frameless bool) {
		section := h.function.symbol.section
		if cold {
			section = h.coldSection
		}
		if section != current {
			current = section
			w.goBehindCode(section)
		}
		w.routes[to.Route] = true
		w.print(site + stubSuffix + ":\n" + stubs.SiteStub(site, to, frameless))
	}
	writeAll := func(prefix string, number int32, ofLibrary bool) {
		for _, e := range h.stubbed {
			if e.kind.isLibrarySite() == ofLibrary {
				write(fmt.Sprint(prefix, number), isa.Destination{Label: e.text, Route: e.route}, e.cold, e.frameless)
				number++
			}
		}
	}
	writeAll(siteLabel, h.first, false)
	writeAll(librarySiteLabel, h.firstLibrary, true)
	for _, l := range h.lookups {
		if l.relay {
			write(l.relaySite(), l.stub(), false, false)
		}
	}
	for _, d := range h.detours {
		write(d.EntrySite, d.Entry, false, false)
		write(d.ExitSite, d.Exit, false, false)
	}
}

// writeStubsEntry tells where the stubs of the table's next entry are, by its first site.
func (w *writer) writeStubsEntry(site string) {
	if _, has := w.file.target.(isa.StubWriter); has {
		w.writeEntry(site+stubSuffix, layout.EntryStubs, 0, 0)
	}
}

// writeNoStubsEntry goes before the entry of a host that has no sites in its hot part.
func (w *writer) writeNoStubsEntry(host string) {
	if _, has := w.file.target.(isa.StubWriter); has {
		w.writeEntry(host, layout.EntryStubs, 0, 0)
	}
}

func (w *writer) writeDispatchers() {
	stubs, has := w.file.target.(isa.StubWriter)
	for route, isTaken := range w.routes {
		if !has || !isTaken {
			continue
		}
		if name, body := stubs.Dispatcher(isa.Route(route)); name != "" {
			w.writeDefinition(code(name, body))
		}
	}
}
