package instrument

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"cwrap/internal/format/layout"
)

// Labels that the table uses. Each takes a number: sites their own, and hosts their place in plan.hosts.
const (
	siteLabel  = ".Lcw"
	hostPrefix = ".Lcwrap_host"
)

// writer writes a plan. Its buffer keeps the first error, so only the flush is checked.
type writer struct {
	*plan
	out *bufio.Writer
}

func (w *writer) printf(format string, args ...any) { _, _ = fmt.Fprintf(w.out, format, args...) }

func (w *writer) print(text string) { _, _ = w.out.WriteString(text) }

func (p *plan) write(out io.Writer) error {
	w := &writer{p, bufio.NewWriterSize(out, 64<<10)}
	w.writeEdited()
	fallbacks := p.fallbacks()
	if len(p.edits) == 0 && len(fallbacks) == 0 {
		return w.out.Flush()
	}
	if src := p.file.src; src != "" && !strings.HasSuffix(src, "\n") {
		w.print("\n")
	}
	w.print("#NO_APP\n# " + stamp + "\n\t.att_syntax\n")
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
	var copied, sites, hosts int32
	for e := range w.edits.all {
		w.print(w.file.src[copied:e.start])
		copied = e.end
		switch e.kind {
		case textEdit:
			w.print(e.text)
		case hostLabel:
			w.printf(hostPrefix+"%d:\n", hosts)
			hosts++
		case redZoneSite, framelessRedZoneSite:
			w.writeRedZoneSite(e, sites, w.hosts[hosts-1].unit.syntax)
			sites++
		default:
			w.printf(siteLabel+"%d:", sites)
			w.writeSite(e.text)
			sites++
		}
	}
	w.print(w.file.src[copied:])
}

func (w *writer) writeSite(stub string) {
	w.printf("\t.byte %#x; .long %s-.-4\n", layout.SiteOff, stub)
}

// writeTables writes one table for each section that has hosts, after their lookup stubs.
func (w *writer) writeTables() {
	var sections []*section
	hostsIn := map[*section][]int{}
	for i, h := range w.hosts {
		section := h.unit.symbol.section
		if hostsIn[section] == nil {
			sections = append(sections, section)
		}
		hostsIn[section] = append(hostsIn[section], i)
	}
	for number, section := range sections {
		for _, i := range hostsIn[section] {
			for _, l := range w.hosts[i].lookups {
				w.printf("\t%s\n", section.directive)
				w.writeLookup(l)
			}
		}
		if section.group != "" {
			w.printf("\t.section\t%s,\"aG\",@progbits,%s,comdat", layout.SiteSection, section.group)
		} else {
			w.printf("\t.section\t%s,\"a\",@progbits", layout.SiteSection)
		}
		w.printf(",unique,%d\n.Lcwrap_table%[1]d:\n\t.reloc\t%s%d, R_X86_64_NONE, .Lcwrap_table%[1]d\n", number, hostPrefix, hostsIn[section][0])
		for _, i := range hostsIn[section] {
			w.writeEntries(w.hosts[i], fmt.Sprint(hostPrefix, i))
		}
	}
}

func (w *writer) writeEntries(h *host, label string) {
	w.writeEntry(label, layout.EntryHost, h.first, h.cold)
	if h.cold < h.end {
		w.writeEntry(fmt.Sprint(siteLabel, h.cold), layout.EntryMore, h.cold, h.end)
	}
	for _, l := range h.lookups {
		if l.relay {
			w.printf("\t.long\t%s_site-.\n\t.byte\t%d, 1, 0\n", l.label, layout.EntryMore)
		}
	}
	listed := map[*record]bool{}
	for _, l := range h.lookups {
		for _, r := range w.reachable(l) {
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

// maxRecordGroups bounds the sections named cwrap_records in one object, since the assembler's time grows with
// the square of that. Further records share a section. They are still weak, so duplicates only cost space.
const maxRecordGroups = 4000

func (w *writer) writeRecords() {
	if len(w.records) == 0 {
		return
	}
	files := w.writeFileNames()
	w.printf("\t.bss\n\t.balign\t8\n.Lcwrap_slots:\n\t.zero\t%d\n", 8*len(w.records))
	w.print(recordCIE)
	var shared []int
	for i, r := range w.records {
		if r.linkage != comdatRecord || i-len(shared) >= maxRecordGroups {
			shared = append(shared, i)
			continue
		}
		w.printf("\t.section\t%s,\"axG\",@progbits,%s,comdat\n", layout.RecordSection, r.label)
		w.writeRecordSection([]int{i}, files)
		w.printf("\t.section\t.rodata.cwrap.%d,\"aG\",@progbits,%s,comdat\n", i, r.label)
		w.writeNames(i)
	}
	if shared == nil {
		return
	}
	w.printf("\t.section\t%s,\"ax\",@progbits\n", layout.RecordSection)
	w.writeRecordSection(shared, files)
	w.print("\t.section\t.rodata.cwrap,\"a\",@progbits\n")
	for _, i := range shared {
		w.writeNames(i)
	}
}

// recordCIE is the unwind information that all records share. Each stub is a 6-byte push and a 6-byte jump at
// a multiple of 4, so bit 1 of the address tells whether the push has run: CFA = rsp + 8 + (rip & 2) << 2.
// It is spelled out, since an assembler that also makes SFrame warns of such a rule in a .cfi_escape.
const recordCIE = `	.section	.eh_frame,"a"
	.balign	8
.Lcwrap_cie:
	.long	28, 0
	.byte	1, 'z', 'R', 0, 1, 0x78, 16, 1, 0x1b
	.byte	0x0f,9, 0x77,8, 0x80,0, 0x32,0x1a, 0x32,0x24, 0x22, 0x90,1, 0, 0
`

// writeRecordSection fills the current section with records, and gives them one unwind entry.
func (w *writer) writeRecordSection(records []int, files map[string]int) {
	w.printf("\t.balign\t8\n.Lcwrap_records%d:\n", records[0])
	for _, i := range records {
		w.writeRecord(i, files)
	}
	w.printf("\t.section\t.eh_frame\n\t.long\t20, .-.Lcwrap_cie, .Lcwrap_records%d-., %d, 0, 0\n", records[0], layout.RecordSize*len(records))
}

// writeFileNames returns the number in each file's label. The linker merges equal names.
func (w *writer) writeFileNames() map[string]int {
	w.print("\t.section\t.rodata.str1.1,\"aMS\",@progbits,1\n")
	files := map[string]int{}
	for _, r := range w.records {
		if _, written := files[r.File]; !written {
			w.printf(".Lcwrap_file%d:\n\t.string\t%s\n", len(files), quote(r.File))
			files[r.File] = len(files)
		}
	}
	return files
}

func (w *writer) writeRecord(i int, files map[string]int) {
	r := w.records[i]
	if r.linkage != localRecord {
		w.printf("\t.weak\t%s\n\t.hidden\t%[1]s\n", r.label)
	}
	w.printf("%s:\n", r.label)
	for _, hook := range []int{layout.HookEnter, layout.HookExit} {
		w.printf("\tpushq\t.Lcwrap_slots+%d(%%rip)\n\tjmp\t*%s+%d(%%rip)\n", 8*i, layout.HooksSymbol, hook)
	}
	w.printf("\t.long\t.Lcwrap_names%d-., .Lcwrap_file%d-.\n", i, files[r.File])
}

func (w *writer) writeNames(i int) {
	r, flags := w.records[i], 0
	if r.isStatic {
		flags = layout.FlagLocal
	}
	name := r.Name
	if name == r.Symbol {
		name = ""
	}
	w.printf(".Lcwrap_names%d:\n\t.byte\t%d\n\t.string\t%s, %s\n", i, flags, quote(r.Symbol), quote(name))
}

func (w *writer) writeSharedStubs() {
	for kind, used := range w.controls {
		if used {
			w.writeDefinition(code(controlStub(layout.Control(kind)),
				fmt.Sprintf("\tpushq\t$%d\n\t.cfi_adjust_cfa_offset 8\n\tjmp\t*%s+%d(%%rip)\n", kind, layout.HooksSymbol, layout.HookControl)))
		}
	}
	if len(w.records) > 0 || w.stats.Control > 0 {
		w.writeDefinition(definition{name: layout.HooksSymbol, section: zeroedData, align: 8, body: fmt.Sprintf("\t.zero\t%d\n", layout.HooksSize)})
	}
}
