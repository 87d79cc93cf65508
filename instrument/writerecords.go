package instrument

import (
	"fmt"
	"strings"

	"cwrap/internal/format/layout"
	"cwrap/internal/format/packedname"
)

// maxRecordGroups bounds the sections named cwrap_records in one object, since an assembler that cannot split them
// into parts takes time that grows with the square of that. Further records share a section. They are still weak, so duplicates only cost space.
const maxRecordGroups = 4000

func (w *writer) writeRecords() {
	if len(w.records.needed) == 0 {
		return
	}
	files, packed := w.writeFileNames(), w.records.packedNames()
	_, zeros := w.nearZeros()
	w.printf("\t%s\n\t.balign\t8\n.Lcwrap_slots:\n\t.zero\t%d\n", zeros, 8*len(w.records.needed))
	// The unwind entries are spelled out, since an assembler that also makes SFrame warns of their rule in a .cfi_escape.
	if cie := w.file.target.RecordCIE(); cie != "" {
		w.print("\t.section\t.eh_frame,\"a\"\n\t.balign\t4\n.Lcwrap_cie:\n" + cie)
	}
	var shared []int
	for i, r := range w.records.needed {
		if r.linkage != comdatRecord || i-len(shared) >= maxRecordGroups {
			shared = append(shared, i)
			continue
		}
		w.openSection(layout.RecordSection, `"axG",@progbits,`+r.label+",comdat", i-len(shared))
		w.writeRecordSection([]int{i}, files)
		w.printf("\t.section\t.rodata.cwrap.%d,\"aG\",@progbits,%s,comdat\n", i, r.label)
		w.writeNames(i, packed[i])
	}
	if shared == nil {
		return
	}
	w.printf("\t.section\t%s,\"ax\",@progbits\n", layout.RecordSection)
	w.writeRecordSection(shared, files)
	w.print("\t.section\t.rodata.cwrap,\"a\",@progbits\n")
	for _, i := range shared {
		w.writeNames(i, packed[i])
	}
}

// writeRecordSection fills the current section with records, and gives them one unwind entry if they are code.
func (w *writer) writeRecordSection(records []int, files map[string]int) {
	w.printf("\t.balign\t8\n.Lcwrap_records%d:\n", records[0])
	for _, i := range records {
		w.writeRecord(i, files)
	}
	if w.file.target.RecordCIE() == "" {
		return
	}
	w.printf("\t.section\t.eh_frame\n\t.long\t16, .-.Lcwrap_cie, .Lcwrap_records%d-., %d, 0\n", records[0], layout.RecordSize*len(records))
}

// writeFileNames returns the number in each file's label. The linker merges equal names.
func (w *writer) writeFileNames() map[string]int {
	w.print("\t.section\t.rodata.str1.1,\"aMS\",@progbits,1\n")
	files := map[string]int{}
	for _, r := range w.records.needed {
		if _, written := files[r.File]; !written {
			w.printf(".Lcwrap_file%d:\n\t.string\t%s\n", len(files), quote(r.File))
			files[r.File] = len(files)
		}
	}
	return files
}

func (w *writer) writeRecord(i int, files map[string]int) {
	r := w.records.needed[i]
	if r.linkage != localRecord {
		w.printf("\t.weak\t%s\n\t.hidden\t%[1]s\n", r.label)
	}
	w.printf("%s:\n", r.label)
	for _, hook := range []int{layout.HookEnter, layout.HookExit} {
		w.print(w.file.target.RecordHalf(fmt.Sprint(".Lcwrap_slots+", 8*i), hook))
	}
	w.printf("\t.long\t.Lcwrap_names%d-., .Lcwrap_file%d-.\n", i, files[r.File])
}

// packedNames has an element for each needed record.
func (t *recordTable) packedNames() []packedname.Packed {
	if !t.packNames {
		return make([]packedname.Packed, len(t.needed))
	}
	names := make([]packedname.Names, len(t.needed))
	for i, r := range t.needed {
		names[i] = packedname.Names{Symbol: r.Symbol, Short: r.storedName(), MayBeBase: strings.HasPrefix(r.label, layout.RecordPrefix+r.Symbol)}
	}
	return packedname.Pack(names)
}

// storedName leaves out a short name that is the symbol.
func (r *record) storedName() string {
	if r.Name == r.Symbol {
		return ""
	}
	return r.Name
}

func (w *writer) writeNames(i int, packed packedname.Packed) {
	r, flags := w.records.needed[i], 0
	if r.isStatic {
		flags = layout.FlagLocal
	}
	if r.isStatic && r.isWeak {
		flags |= layout.FlagWeak
	}
	numbers := ""
	if r.line > 0 {
		flags |= layout.FlagLine
		numbers += fmt.Sprintf(`, "%d"`, r.line)
	}
	if r.isStatic && !r.isWeak && r.checksum != 0 {
		flags |= layout.FlagHeader
		numbers += fmt.Sprintf(`, "%d"`, r.checksum)
	}
	symbol, name := r.Symbol, r.storedName()
	if packed.Code != nil {
		flags |= layout.FlagPacked
		symbol, name = packedname.StandIn(symbol), ""
	}
	w.printf(".Lcwrap_names%d:\n\t.byte\t%d\n\t.string\t%s, %s%s\n", i, flags, quote(symbol), quote(name), numbers)
	if packed.Code == nil {
		return
	}
	base := "0"
	if packed.Base != packedname.NoBase {
		base = w.records.needed[packed.Base].label + "-."
	}
	w.printf("\t.long\t%s\n\t.ascii\t%s\n", base, quote(string(packed.Code)))
}
