package instrument

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
	"cwrap/internal/format/libcall"
)

// A call of a function that the file does not define gets a site before it and one after. Whether the callee is in a
// library, or is traced itself, only the runtime knows.

// LibraryCalls says which calls of functions that the input does not define get sites.
type LibraryCalls uint8

// The choices.
const (
	NoLibraryCalls       LibraryCalls = iota
	BlockingLibraryCalls              // those that can block, end another thread's wait, or call back
	AllLibraryCalls
)

// detour is a stub that makes a real call in place of a tail jump, while the sites in it are on.
type detour struct {
	label string
	isa.Detour
}

// linkName returns the symbol that the linker looks for.
func (s *symbol) linkName() string { return cmp.Or(s.weakTarget, s.name) }

// covers reports whether calls of a symbol get sites.
func (choice LibraryCalls) covers(s *symbol) bool {
	switch {
	case choice == NoLibraryCalls || s.defined() || s.traits&(isHook|isHelper|isBookkeeping|neverReturns) != 0:
		return false
	case choice == BlockingLibraryCalls:
		return libcall.Classify(s.linkName()) != libcall.Unlisted
	}
	// Some of what the compiler calls by itself does not keep to the calling convention, and the rest is noise.
	isCompilerHelper := hasAnyPrefix(s.name, "cwrap_", "__morestack", "__savms64", "__resms64", "__strub", "__gcov",
		"__ubsan_", "__sanitizer_", "__hwasan_", "_mcount", "_ITM_", "_Unwind_", "__cxa_begin_catch", "__cxa_end_catch", "_ZTH", "_ZTW")
	_, after := controlsAround(s.name)
	return !isCompilerHelper && after == 0 && !strings.ContainsAny(s.name, `."`)
}

func (choice LibraryCalls) coversAnyIn(function *asmFunction) bool {
	return slices.ContainsFunc(function.uses, choice.covers)
}

// addLibrarySites marks the calls of library functions. A tail jump has no "after", so it gets a detour where that is safe.
func addLibrarySites(b *body, edits *editor, records *recordTable, choice LibraryCalls) {
	for at := range b.nodes {
		n := &b.nodes[at]
		switch {
		case n.callee == nil || !choice.covers(n.callee):
		case !n.tail && n.fallsThrough:
			r := records.libraryRecord(n.callee.linkName())
			before := b.startWithPrefix(n)
			edits.add(site(libraryEntry, before, n.cold, r.stub(false)))
			after := b.arrival(int32(at + 1))
			edits.add(site(libraryExit, after, n.cold, r.stub(true)))
		case n.tail && libcall.Classify(n.callee.linkName()) == libcall.InRegisters && b.file.target.CanDetour(b.lineOf(n), n.callee.name):
			n.detour = ".Lcwrap_detour" + strconv.Itoa(int(n.line))
			n.split = n.fallsThrough
			edits.detours = append(edits.detours, b.detourOf(n, records.libraryRecord(n.callee.linkName())))
		}
	}
}

func (b *body) detourOf(jump *node, r *record) detour {
	return detour{jump.detour, isa.Detour{
		Function: jump.callee.name, EntrySite: jump.detour + "_entry", ExitSite: jump.detour + "_exit",
		Entry: r.stub(false), Exit: r.stub(true), SignsReturn: b.file.signsReturns,
	}}
}

// libraryRecord returns the file's own record of a library function. The runtime makes one function of those of all files.
func (t *recordTable) libraryRecord(symbol string) *record {
	label := ".Lcwrap_library_" + symbol
	if t.byLabel[label] == nil {
		function := describe(symbol)
		function.File = layout.LibraryFile
		if name := libcall.SourceName(symbol); name != symbol {
			function.Name = strings.Clone(name)
		}
		t.byLabel[label] = newRecord(function, label, localRecord)
	}
	return t.need(t.byLabel[label])
}

func (w *writer) writeDetour(d detour) {
	w.printf("\t.cfi_startproc\n%s:\n%s\t.cfi_endproc\n", d.label, w.file.target.Detour(d.Detour))
}

// writeLibraryEntries lists each site in an entry of its own, which an earlier runtime passes over.
func (w *writer) writeLibraryEntries(h *host) {
	for site := h.firstLibrary; site < h.endLibrary; site++ {
		w.writeLibraryEntry(librarySiteLabel + strconv.Itoa(int(site)))
	}
	for _, d := range h.detours {
		w.writeLibraryEntry(d.EntrySite)
		w.writeLibraryEntry(d.ExitSite)
	}
}

func (w *writer) writeLibraryEntry(site string) {
	w.writeStubsEntry(site)
	w.writeEntry(site, layout.EntryLibrary, 0, 0)
}
