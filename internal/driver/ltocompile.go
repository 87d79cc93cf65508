package driver

import (
	"fmt"
	"strconv"
	"strings"

	"cwrap/internal/base/naming"
	"cwrap/internal/format/layout"
	"cwrap/internal/format/ltounit"
	"cwrap/mangle"
)

// This is what a compile with -flto leaves for the link, which ltolink.go describes.

const (
	anchorMark     = "# cwrap anchor "
	rewrittenLabel = ".Lcwrap_rewritten"
)

func (j *job) makeUnitKey() ltounit.Key {
	remap := j.cc1.pathRemapper()
	return ltounit.NewKey(j.text, remap(j.mainFile), remap(j.cc1.auxiliaryBase()), j.settings.marker(""))
}

// unitAnchor returns a function that ends up in just one partition, where the unit's notes and defaults then go.
// If the rewriter never sees it, it leaves a note of that.
func (j *job) unitAnchor() string {
	note := layout.BuildNote{Reason: layout.ReasonUnlinkedLTO, File: j.cc1.pathRemapper()(j.mainFile)}
	text := j.gcc.target.spell(anchorMark) + j.unitKey().String() + "\n\t.ifndef " + rewrittenLabel + "\n" + note.Assembly() + "\t.endif"
	return fmt.Sprintf("CWRAP_STAND_IN_ __attribute__((__used__)) void cwrap_anchor_(void) __asm__(\"cwrap_unit.%s\");\n"+
		"void cwrap_anchor_(void) { __asm__(%s); }\n", j.unitKey(), strconv.Quote(text))
}

func (j *job) describeUnit(v variant, notes *compileNotes) *ltounit.Unit {
	u := &ltounit.Unit{
		Key: j.unitKey().String(), IsHookless: v.method == entriesOnly, Unhooked: v.unhooked, MainFile: notes.file,
		Settings: j.settings.marker(""), SkippedDirs: j.skippedDirs(), Files: map[string]string{}, Notes: notes.list,
		Lines: map[string]int{}, Checksums: map[string]uint32{},
	}
	for symbol := range notes.found.places {
		if notes.found.hooked[symbol] || !j.inlinesHooks(v) {
			u.Files[symbol] = notes.fileOf(symbol)
			if strings.Contains(symbol, "Ul") && naming.IsLambda(mangle.Short(symbol)) { // the first test is much quicker
				u.Lines[symbol] = notes.found.line(symbol)
			}
		}
	}
	checksum := j.headerChecksums(notes.found)
	if !j.inlinesHooks(v) { // only the link will know which headers have functions
		remap := j.cc1.pathRemapper()
		for _, path := range j.text.OwnPaths() {
			if naming.IsHeader(path) {
				u.Checksums[remap(path)] = checksumOf(path)
			}
		}
	}
	for _, file := range u.Files {
		if naming.IsHeader(file) {
			u.Checksums[file] = checksum(file)
		}
	}
	return u
}
