package driver

import (
	"bytes"
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Without -g, assembly does not say which header a function came from. Two of gcc's reports do. The list of clones
// has each function that took part in inlining, and so each that got an inline hook. The call graph has each
// function that was emitted, and costs more, so it is asked for only when neither hooks nor -g will tell.
// Loading a precompiled header makes gcc forget the list of clones, so then its report on early inlining stands in.
const (
	clonesFile    = "clones"
	inliningFile  = "inlining"
	callGraphFile = "graph.ci"
)

// sourceFileFlags asks for those reports, and steers the call graph into the scratch folder where it can.
func (j *job) sourceFileFlags(v variant, replaced map[string]string) []string {
	var flags []string
	m := v.method
	if v.precompiled && m == inlineHooks && j.cc1.inlines() && !j.cc1.hasLines() {
		flags = append(flags, "-fdump-tree-einline-optimized="+j.path(inliningFile))
	}
	if m != entriesOnly && !j.cc1.has("-fdump-ipa-clones") {
		flags = append(flags, "-fdump-ipa-clones="+j.path(clonesFile))
	}
	if !j.needsCallGraph(m) {
		return flags
	}
	if !j.cc1.hasSideOutputs() {
		replaced[j.cc1.auxiliaryFlag()] = j.path(strings.TrimSuffix(callGraphFile, ".ci"))
	}
	if j.cc1.lastWithPrefix("-fcallgraph-info") == "" {
		flags = append(flags, "-fcallgraph-info")
	}
	return flags
}

func (j *job) needsCallGraph(m method) bool {
	return !j.cc1.hasLines() && (m != inlineHooks || !j.cc1.inlines())
}

// hasLines reports whether the assembly will have .loc directives.
func (c *cc1Command) hasLines() bool {
	level := c.last("-g", "-g0", "-g1", "-g2", "-g3", "-ggdb", "-ggdb0", "-ggdb1", "-ggdb2", "-ggdb3").flag
	return level != "" && !strings.HasSuffix(level, "0") && !c.has("-gtoggle", "-gno-as-loc-support")
}

// auxiliaryBase returns the path to which gcc adds a suffix such as .gcno or .dwo.
func (c *cc1Command) auxiliaryBase() string {
	switch given := c.last(c.auxiliaryFlag()); given.flag {
	case "-auxbase":
		return given.value
	case "-auxbase-strip":
		return strings.TrimSuffix(given.value, filepath.Ext(given.value))
	}
	base := strings.TrimSuffix(c.last("-dumpbase").value, c.last("-dumpbase-ext").value)
	if strings.Contains(base, "/") {
		return base
	}
	return c.last("-dumpdir").value + base
}

// auxiliaryFlag returns the flag that gives that path. gcc 10 has flags of its own for it.
func (c *cc1Command) auxiliaryFlag() string {
	return cmp.Or(c.last("-auxbase", "-auxbase-strip").flag, "-dumpbase")
}

// collectCallGraph fetches a call graph that had to be written beside the user's files.
func (j *job) collectCallGraph() {
	if !j.cc1.hasSideOutputs() {
		return
	}
	path := j.cc1.auxiliaryBase() + ".ci"
	if graph, err := os.ReadFile(path); err == nil {
		_ = os.WriteFile(j.path(callGraphFile), graph, 0o600) // without it, functions get the main file's name
		if j.cc1.lastWithPrefix("-fcallgraph-info") == "" {
			_ = os.Remove(path)
		}
	}
}

// place is a file and a line number, as they stand in one of the reports.
type place struct{ file, line []byte }

// parsePlace reads FILE:LINE:COLUMN from the end, since a file's name may hold a colon.
func parsePlace(text []byte) (place, bool) {
	column := bytes.LastIndexByte(text, ':')
	end := bytes.LastIndexByte(text[:max(column, 0)], ':')
	if end <= 0 {
		return place{}, false
	}
	return place{text[:end], text[end+1 : column]}, true
}

// sourceFiles returns a look-up from a function's symbol to the file that defines it.
func (j *job) sourceFiles(systemDirs []string) func(symbol string) string {
	places := map[string]place{}
	add := func(symbol []byte, at place) {
		// A name given with asm("name") has a star, and a clone has a suffix.
		symbol, _, _ = bytes.Cut(bytes.TrimPrefix(symbol, []byte("*")), []byte("."))
		if _, ok := places[string(symbol)]; !ok {
			places[string(symbol)] = at
		}
	}
	clones, _ := mapFile(j.path(clonesFile))
	readClones(clones, add)
	inlining, _ := mapFile(j.path(inliningFile))
	readInlining(inlining, add)
	graph, _ := mapFile(j.path(callGraphFile))
	readCallGraph(graph, add)

	fallback, remap, headers := j.mainFile, j.cc1.pathRemapper(), prototypes{}
	if j.cc1.hasLines() {
		fallback = "" // the rewriter knows better
	}
	return func(symbol string) string {
		symbol, _, _ = strings.Cut(symbol, ".")
		at, known := places[symbol]
		if !known || !j.cc1.isCXX() && hasAnyPrefix(string(at.file), systemDirs) && headers.has(at, symbol) {
			return remap(fallback)
		}
		return remap(string(at.file))
	}
}

// prototypes holds the lines of system headers. When a C program defines a function that one of them declares, such
// as its own malloc, gcc reports the place of the declaration.
type prototypes map[string][][]byte

// has reports whether a declaration of symbol, without a body, starts at that place. A macro that defines a
// function often ends in a semicolon too, but seldom spells its name.
func (p prototypes) has(at place, symbol string) bool {
	lines, ok := p[string(at.file)]
	if !ok {
		text, _ := mapFile(string(at.file))
		lines = bytes.Split(text, []byte("\n"))
		p[string(at.file)] = lines
	}
	number, _ := strconv.Atoi(string(at.line))
	if number < 1 || number > len(lines) || !bytes.Contains(lines[number-1], []byte(symbol)) {
		return false
	}
	for _, line := range lines[number-1:] {
		if end := bytes.IndexAny(line, ";{"); end >= 0 {
			return line[end] == ';'
		}
	}
	return false
}

// readClones reads lines of the form
//
//	Callgraph clone;SYMBOL;ORDER;FILE;LINE;COLUMN;SYMBOL;ORDER;FILE;LINE;COLUMN;REASON
func readClones(report []byte, add func(symbol []byte, at place)) {
	for line := range bytes.Lines(report) {
		var fields [12][]byte
		count := 0
		for field := range bytes.SplitSeq(line, []byte(";")) {
			if count < len(fields) {
				fields[count] = field
			}
			count++
		}
		if count == len(fields) {
			add(fields[1], place{fields[3], fields[4]})
			add(fields[6], place{fields[8], fields[9]})
		}
	}
}

// readInlining reads lines of these forms, where the second is about the function that the first names:
//
//	;; Function NAME (SYMBOL, funcdef_no=...
//	FILE:LINE:COLUMN: optimized: Inlining void __cyg_profile_func_enter...
func readInlining(report []byte, add func(symbol []byte, at place)) {
	var symbol []byte
	for line := range bytes.Lines(report) {
		if bytes.HasPrefix(line, []byte(";; Function ")) {
			head, _, _ := bytes.Cut(line, []byte(", funcdef_no="))
			symbol = head[bytes.LastIndexByte(head, '(')+1:]
		} else if where, what, ok := bytes.Cut(line, []byte(": optimized:")); ok && bytes.Contains(what, []byte("__cyg_profile_func_enter")) {
			if at, ok := parsePlace(where); ok {
				add(symbol, at)
			}
		}
	}
}

// readCallGraph reads lines of this form, where a local symbol has the main file's name and a colon before it:
//
//	node: { title: "SYMBOL" label: "DECLARATION\nFILE:LINE:COLUMN" }
func readCallGraph(report []byte, add func(symbol []byte, at place)) {
	for line := range bytes.Lines(report) {
		rest, isNode := bytes.CutPrefix(line, []byte(`node: { title: "`))
		title, label, _ := bytes.Cut(rest, []byte(`" label: "`))
		// A function that is only called is drawn as an ellipse.
		if !isNode || !bytes.HasSuffix(label, []byte("\" }\n")) {
			continue
		}
		_, where, _ := bytes.Cut(label, []byte(`\n`))
		where, _, _ = bytes.Cut(where, []byte(`\n`))
		if at, ok := parsePlace(where); ok {
			add(title[bytes.LastIndexByte(title, ':')+1:], at)
		}
	}
}

// pathRemapper applies -ffile-prefix-map and -fmacro-prefix-map, as gcc does to __FILE__.
func (c *cc1Command) pathRemapper() func(string) string {
	var mappings [][2]string
	for _, arg := range slices.Backward(c.args) {
		flag, mapping, _ := strings.Cut(arg.flag, "=")
		if split := strings.LastIndexByte(mapping, '='); split > 0 && (flag == "-ffile-prefix-map" || flag == "-fmacro-prefix-map") {
			mappings = append(mappings, [2]string{mapping[:split], mapping[split+1:]})
		}
	}
	return func(path string) string {
		for _, mapping := range mappings {
			if rest, ok := strings.CutPrefix(path, mapping[0]); ok {
				return mapping[1] + rest
			}
		}
		return path
	}
}
