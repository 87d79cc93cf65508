package instrument

import (
	"maps"
	"slices"
)

// definition is a weak COMDAT symbol. It lets plain gcc link the object, and the runtime's own overrides it.
type definition struct {
	name     string
	section  sectionType
	align    int
	exported bool
	body     string
}

type sectionType uint8

const (
	codeSection sectionType = iota
	constantData
	writableData
	zeroedData
	threadData
)

func code(name, instructions string) definition {
	return definition{name: name, section: codeSection, align: 1, body: "\t.cfi_startproc\n" + instructions + "\t.cfi_endproc\n"}
}

// fallbacks returns definitions for what the file uses of the runtime, and for its default settings.
func (f *file) fallbacks(callsVerbosity bool, given map[string]string) []definition {
	var definitions []definition
	uses := func(name string) bool { return f.symbols[name] != nil && f.symbols[name].used }
	offer := func(d definition) {
		if !f.defines(d.name) && (uses(d.name) || d.name == verbosityNotice && callsVerbosity) {
			definitions = append(definitions, d)
		}
	}
	for _, name := range []string{
		"cwrap_log", "cwrap_log_message", "cwrap_log_stats", "cwrap_log_verbosity_set",
		"cwrap_log_quiet_until", "cwrap_log_wants", "cwrap_log_start", "cwrap_log_stop", "cwrap_log_snapshot", verbosityNotice,
	} {
		offer(code(name, f.target.EmptyFunction()))
	}
	offer(code("cwrap_log_dump_hex", f.target.ReturnText(quote("n/a"))))
	offer(definition{name: verbosity, section: writableData, align: 4, body: "\t.long\t1\n"})
	offer(definition{name: "cwrap_log_output_on_valgrind", section: writableData, align: 4, body: "\t.long\t0\n"})
	offer(definition{name: "cwrap_cor_id", section: threadData, align: 4, exported: true, body: "\t.zero\t4\n"})
	if uses("cwrap_cor_id") {
		definitions = append(definitions, code("cwrap_cor_id_address", f.target.ReturnThreadLocal("cwrap_cor_id")))
	}
	defaults := map[string]string{}
	if uses("cwrap_log_stats") {
		defaults["COUNTING"] = "1"
	}
	maps.Copy(defaults, given)
	for _, name := range slices.Sorted(maps.Keys(defaults)) {
		definitions = append(definitions,
			definition{name: "cwrap_default_" + name, section: constantData, align: 1, body: "\t.string\t" + quote(defaults[name]) + "\n"})
	}
	return definitions
}

func (w *writer) writeDefinition(d definition) {
	format := [...]struct{ prefix, flags, content, symbol string }{
		codeSection:  {".text", "ax", "progbits", "function"},
		constantData: {".rodata", "a", "progbits", "object"},
		writableData: {".data", "aw", "progbits", "object"},
		zeroedData:   {".bss", "aw", "nobits", "object"},
		threadData:   {".tbss", "awT", "nobits", "object"},
	}[d.section]
	w.printf("\t.section\t%s.%s,\"%sG\",@%s,%[2]s,comdat\n\t.balign\t%[5]d\n\t.weak\t%[2]s\n", format.prefix, d.name, format.flags, format.content, d.align)
	if !d.exported {
		w.printf("\t.hidden\t%s\n", d.name)
	}
	w.printf("\t.type\t%s, @%s\n%[1]s:\n%[3]s\t.size\t%[1]s, .-%[1]s\n", d.name, format.symbol, d.body)
}
