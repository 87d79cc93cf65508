package driver

import (
	"bytes"
	"os"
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
func (j *job) sourceFileFlags(cc1 *cc1Command, v variant, replaced map[string]string) []string {
	var flags []string
	if v.precompiled && j.inlinesHooks(v) && !cc1.hasLines() {
		flags = append(flags, "-fdump-tree-einline-optimized="+j.dumpPath(inliningFile))
	}
	if (v.method != entriesOnly || v.gap != "") && cc1.makesCode() && !cc1.dumpsClones() {
		flags = append(flags, "-fdump-ipa-clones="+j.dumpPath(clonesFile))
	}
	// gcc crashes on a call graph with functions from a precompiled header that was made without one.
	if j.needsCallGraph(v) {
		flags = append(flags, j.callGraphFlags(replaced)...)
	}
	return flags
}

// dumpPath names a file in the scratch folder in the same way for every compile. gcc records a dump's option in an
// object for link-time optimisation, and gcc 10 splits it at every dash. The user's own -wrapper may close descriptors.
func (j *job) dumpPath(name string) string {
	if os.Getenv(chainVariable) != "" {
		return j.path(name)
	}
	if j.dumpFolder == "" {
		var err error
		if j.dumpFolder, err = inheritedPath(j.scratch); err != nil {
			j.dumpFolder = j.scratch
		}
	}
	return j.dumpFolder + "/" + name
}

func (j *job) callGraphFlags(replaced map[string]string) []string {
	if !j.cc1.hasSideOutputs() {
		replaced[j.cc1.auxiliaryFlag()] = j.path(strings.TrimSuffix(callGraphFile, ".ci"))
	}
	if j.cc1.lastWithPrefix("-fcallgraph-info") != "" {
		return nil
	}
	return []string{"-fcallgraph-info"}
}

func (j *job) needsCallGraph(v variant) bool {
	return !j.cc1.hasLines() && !j.inlinesHooks(v)
}

func (c *cc1Command) dumpsClones() bool { return c.has("-fdump-ipa-clones", "-fdump-ipa-all") }

// hasLines reports whether the assembly will have .loc directives.
func (c *cc1Command) hasLines() bool {
	level := c.last("-g", "-g0", "-g1", "-g2", "-g3", "-ggdb", "-ggdb0", "-ggdb1", "-ggdb2", "-ggdb3").flag
	return level != "" && !strings.HasSuffix(level, "0") && !c.has("-gtoggle", "-gno-as-loc-support")
}

// collectReports fetches those that had to be written beside the user's files.
func (j *job) collectReports(v variant) {
	if v.method == untraced || j.cc1.has("-fsyntax-only") {
		return
	}
	if j.needsCallGraph(v) {
		j.collectCallGraph()
	}
	if j.cc1.dumpsClones() && v.purpose == forAll {
		for _, path := range j.cc1.dumps("ipa-clones") {
			clones, _ := os.ReadFile(path)
			_ = os.WriteFile(j.path(clonesFile), clones, 0o600)
		}
	}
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

func (p place) fileName() string { return string(p.file) }

// parsePlace reads FILE:LINE:COLUMN from the end, since a file's name may hold a colon.
func parsePlace(text []byte) (place, bool) {
	column := bytes.LastIndexByte(text, ':')
	end := bytes.LastIndexByte(text[:max(column, 0)], ':')
	if end <= 0 {
		return place{}, false
	}
	return place{text[:end], text[end+1 : column]}, true
}

// findings is what those reports say about the functions of one compile.
type findings struct {
	places  map[string]place
	hooked  map[string]bool // it has had a hook inlined into it
	inlined map[string]bool
}

func (j *job) readReports() findings {
	f := findings{places: map[string]place{}, hooked: map[string]bool{}, inlined: map[string]bool{}}
	add := func(symbol []byte, at place) {
		if _, ok := f.places[string(bareSymbol(symbol))]; !ok {
			f.places[string(bareSymbol(symbol))] = at
		}
	}
	clones, _ := mapFile(j.path(clonesFile))
	readClones(clones, add, func(callee, caller []byte) {
		callee = bytes.TrimPrefix(callee, []byte("*"))
		if bytes.HasPrefix(callee, []byte("__cyg_profile_func_")) {
			f.hooked[string(bareSymbol(caller))] = true
		} else {
			f.inlined[string(callee)] = true
		}
	})
	inlining, _ := mapFile(j.path(inliningFile))
	readInlining(inlining, add)
	graph, _ := mapFile(j.path(callGraphFile))
	readCallGraph(graph, add)
	return f
}

// line returns the line that defines a function, or 0.
func (f findings) line(symbol string) int {
	symbol, _, _ = strings.Cut(symbol, ".")
	number, _ := strconv.Atoi(string(f.places[symbol].line))
	return number
}

// bareSymbol takes off the star of a name given with asm("name"), and the suffix of a clone.
func bareSymbol(symbol []byte) []byte {
	symbol, _, _ = bytes.Cut(bytes.TrimPrefix(symbol, []byte("*")), []byte("."))
	return symbol
}

// sourceFiles returns a look-up from a function's symbol to the file that defines it, or else to fallback.
func (j *job) sourceFiles(f findings, fallback string) func(symbol string) string {
	_, systemDirs := j.systemDirs()
	remap, headers := j.cc1.pathRemapper(), prototypes{}
	return func(symbol string) string {
		symbol, _, _ = strings.Cut(symbol, ".")
		at, known := f.places[symbol]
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
func readClones(report []byte, add func(symbol []byte, at place), inlines func(callee, caller []byte)) {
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
			if bytes.HasPrefix(fields[11], []byte("inlining to")) {
				inlines(fields[1], fields[6])
			}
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
