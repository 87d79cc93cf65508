package instrument

import (
	"fmt"

	"cwrap/internal/format/layout"
)

// The assembler's time grows with the square of two numbers: that of the sections with one name, and that of the
// relocations that a file spells out. A file with a section for each of very many functions gets round both.
const (
	manySections    = 1024
	manyRelocations = 4096 // higher, since the way round costs a few bytes of code
	sectionsPerPart = 128
)

// openSection starts a new section, which has so many of its name before it. Where the driver will join them again
// after the assembler, those of a large file are split into parts with names of their own.
func (w *writer) openSection(name, attributes string, earlier int) {
	if earlier < manySections {
		w.printf("\t.section\t%s,%s\n", name, attributes)
		return
	}
	w.printf("\t.ifdef\t%s\n\t.section\t%s%s%d,%s\n", layout.JoinsPartsSymbol, name, layout.PartMark, earlier/sectionsPerPart, attributes)
	w.printf("\t.else\n\t.section\t%s,%s\n\t.endif\n", name, attributes)
}

// openTable starts the site table of a text section, which the linker is to keep for as long as it keeps that.
// number counts the tables, and host is a label in the text section.
func (w *writer) openTable(text *section, number int, host string) {
	table := fmt.Sprint(".Lcwrap_table", number)
	keepAlive := w.file.target.KeepAlive(host, table)
	if number >= manyRelocations {
		w.printf("\t%s\n%s", text.directive, w.file.target.Mention(table))
		keepAlive = ""
	}
	attributes := `"a",@progbits`
	if text.group != "" {
		attributes = `"aG",@progbits,` + text.group + ",comdat"
	}
	w.openSection(layout.SiteSection, fmt.Sprint(attributes, ",unique,", number), number)
	w.printf("%s:\n%s", table, keepAlive)
}
