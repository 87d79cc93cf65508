package instrument

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
)

// Labels that the table uses. Each takes a number: sites their own, and hosts their place in output.hosts.
const (
	siteLabel        = ".Lcw"
	librarySiteLabel = ".Lcwl"
	hostPrefix       = ".Lcwrap_host"
)

// writer writes a rewritten file. Its buffer keeps the first error, so only the flush is checked.
type writer struct {
	*output
	file    *file
	records *recordTable
	out     *bufio.Writer

	hasLists bool             // some member list has been written
	routes   [isa.ToList]bool // which the stubs of sites have taken
}

func (w *writer) printf(format string, args ...any) { _, _ = fmt.Fprintf(w.out, format, args...) }

func (w *writer) print(text string) { _, _ = w.out.WriteString(text) }

func write(out io.Writer, f *file, changes *output, records *recordTable, defaults map[string]string) error {
	w := &writer{output: changes, file: f, records: records, out: bufio.NewWriterSize(out, 64<<10)}
	w.writeEdited()
	fallbacks := f.fallbacks(changes.callsVerbosity, defaults)
	if len(changes.edits) == 0 && len(fallbacks) == 0 {
		return w.out.Flush()
	}
	if src := f.src; src != "" && !strings.HasSuffix(src, "\n") {
		w.print("\n")
	}
	w.print("#NO_APP\n# " + stamp + "\n" + f.target.Trailer())
	w.writeTables()
	w.writeRecords()
	w.writeSharedStubs()
	w.writePlaceholders()
	for _, d := range fallbacks {
		w.writeDefinition(d)
	}
	return w.out.Flush()
}

func (w *writer) writeEdited() {
	var copied, sites, librarySites, hosts int32
	for e := range w.allEdits {
		w.print(w.file.src[copied:e.start])
		copied = e.end
		switch e.kind {
		case textEdit, memberMark, movedLabel:
			w.print(e.text)
		case hostLabel:
			w.printf(hostPrefix+"%d:\n", hosts)
			hosts++
		case libraryEntry, libraryExit:
			w.printf(librarySiteLabel+"%d:%s", librarySites, w.file.target.Site(e.text))
			librarySites++
		default:
			w.writeSite(e, sites, w.hosts[hosts-1].function.syntax)
			sites++
		}
	}
	w.print(w.file.src[copied:])
}

func (w *writer) writeSite(e edit, number int32, syntax asmparse.Syntax) {
	var before, after string
	if zone, has := w.file.target.(isa.RedZoner); has && (e.kind == redZoneSite || e.kind == framelessRedZoneSite) {
		before, after = zone.AroundRedZone(syntax, e.kind == framelessRedZoneSite)
	}
	w.printf("%s"+siteLabel+"%d:%s%s", before, number, w.file.target.Site(e.text), after)
}

func (w *writer) goBehindCode(s *section) {
	w.printf("\t%s\n%s", s.directive, w.file.target.BehindCode())
}

// nearZeros returns the kind and name of the section for the slots and the table of hooks.
func (w *writer) nearZeros() (kind sectionType, name string) {
	if w.file.target.MayHaveFarZeros() {
		return writableData, ".data"
	}
	return zeroedData, ".bss"
}

// writeTables writes one table for each section that has hosts, after their lookup stubs.
func (w *writer) writeTables() {
	var sections []*section
	hostsIn := map[*section][]int{}
	for i, h := range w.hosts {
		section := h.function.symbol.section
		if hostsIn[section] == nil {
			sections = append(sections, section)
		}
		hostsIn[section] = append(hostsIn[section], i)
	}
	for number, section := range sections {
		for _, i := range hostsIn[section] {
			w.writeStubs(w.hosts[i])
			for _, l := range w.hosts[i].lookups {
				w.goBehindCode(section)
				w.writeLookup(l)
			}
			for _, d := range w.hosts[i].detours {
				w.goBehindCode(section)
				w.writeDetour(d)
			}
		}
		w.writeMemberLists(section, hostsIn[section])
		w.openTable(section, number, fmt.Sprint(hostPrefix, hostsIn[section][0]))
		for _, i := range hostsIn[section] {
			if w.hosts[i].hasOwnSites() {
				w.writeEntries(w.hosts[i], fmt.Sprint(hostPrefix, i))
			}
			w.writeLibraryEntries(w.hosts[i])
		}
	}
}

func (w *writer) writeEntries(h *host, label string) {
	if h.first < h.cold {
		w.writeStubsEntry(fmt.Sprint(siteLabel, h.first))
	} else {
		w.writeNoStubsEntry(label)
	}
	w.writeEntry(label, layout.EntryHost, h.first, h.cold)
	if h.cold < h.end {
		w.writeStubsEntry(fmt.Sprint(siteLabel, h.cold))
		w.writeEntry(fmt.Sprint(siteLabel, h.cold), layout.EntryMore, h.cold, h.end)
	}
	w.writeMembersEntry(h)
	for _, l := range h.lookups {
		if l.relay {
			w.writeStubsEntry(l.relaySite())
			w.printf("\t.long\t%s-.\n\t.byte\t%d, 1, 0\n", l.relaySite(), layout.EntryMore)
		}
	}
	listed := map[*record]bool{}
	for _, l := range h.lookups {
		for _, r := range l.reachable(w.records) {
			if !listed[r] {
				listed[r] = true
				w.writeEntry(r.label, layout.EntryRecord, 0, 0)
			}
		}
	}
}

// writeEntry writes an entry for the sites with numbers from first up to end.
func (w *writer) writeEntry(target string, kind int, first, end int32) {
	w.printf("\t.long\t%s-.\n\t.byte\t%d\n\t.uleb128 %d", target, kind, end-first)
	for site := first; site < end; site++ {
		if site == first {
			w.printf(", "+siteLabel+"%d-%s", site, target)
		} else {
			w.printf(", "+siteLabel+"%d-"+siteLabel+"%d", site, site-1)
		}
	}
	w.print("\n")
}

func (w *writer) writeSharedStubs() {
	for _, c := range w.controls {
		w.writeDefinition(c.definition(w.file.target))
	}
	w.writeDispatchers()
	if sharer, shares := w.file.target.(isa.Sharer); shares && w.hasLists {
		w.writeDefinition(code(layout.DispatchSymbol, sharer.Dispatch()))
	}
	if len(w.records.needed) > 0 || len(w.controls) > 0 {
		section, _ := w.nearZeros()
		w.writeDefinition(definition{name: layout.HooksSymbol, section: section, align: 8, body: fmt.Sprintf("\t.zero\t%d\n", layout.HooksSize)})
	}
}
