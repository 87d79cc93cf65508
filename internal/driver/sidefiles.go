package driver

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Besides assembly, cc1 writes two kinds of file. Reports, such as dumps and diagnostics, are for people, and must
// be those of the one run whose messages the user sees. Companions, such as the notes of gcov, describe the object,
// and must be those of the run that made it.

func isReportFlag(flag string) bool {
	return flag == "-H" || flag == "-aux-info" || flag == "-da" || !strings.HasPrefix(flag, "-fdump-final-insns") &&
		hasAnyPrefix(flag, []string{"-fdump-", "-fopt-info", "-fsave-optimization-record", "-fdiagnostics-format",
			"-fdiagnostics-add-output", "-fdiagnostics-set-output"})
}

func (c *cc1Command) withoutReports() *cc1Command { return c.without(isReportFlag) }

// hasSideOutputs reports whether the command writes files, or names them in its output, by way of -dumpdir.
func (c *cc1Command) hasSideOutputs() bool {
	return slices.ContainsFunc(c.args, func(arg cc1Arg) bool { return isReportFlag(arg.flag) }) ||
		c.lastWithPrefix("-fprofile", "-ftest-coverage", "-fbranch-probabilities", "-fauto-profile", "-fcondition-coverage",
			"-fpath-coverage", "-gsplit-dwarf", "-fstack-usage", "-fcallgraph-info", "-fdump-", "-fplugin", "-fmodule",
			"-fcompare-debug", "--output-pch") != ""
}

// dumpBase returns the path to which gcc adds the number and name of a pass.
func (c *cc1Command) dumpBase() string {
	base := c.last("-dumpbase").value
	switch {
	case strings.Contains(base, "/"):
		return base
	case c.auxiliaryFlag() != "-dumpbase":
		return filepath.Join(filepath.Dir(c.auxiliaryBase()), base)
	}
	return c.last("-dumpdir").value + base
}

// auxiliaryBase returns the path to which gcc adds a suffix such as .gcno or .dwo.
func (c *cc1Command) auxiliaryBase() string {
	switch given := c.last(c.auxiliaryFlag()); given.flag {
	case "-auxbase":
		return given.value
	case "-auxbase-strip":
		return strings.TrimSuffix(given.value, filepath.Ext(given.value))
	}
	return strings.TrimSuffix(c.dumpBase(), c.last("-dumpbase-ext").value)
}

// auxiliaryFlag returns the flag that gives that path. gcc 10 has flags of its own for it.
func (c *cc1Command) auxiliaryFlag() string {
	return cmp.Or(c.last("-auxbase", "-auxbase-strip").flag, "-dumpbase")
}

// readDiagnosticFiles returns what gcc has written in place of messages. Releases differ in where they put it.
func (c *cc1Command) readDiagnosticFiles() (text []byte) {
	flag := c.lastWithPrefix("-fdiagnostics-format=json-file", "-fdiagnostics-format=sarif-file", "-fdiagnostics-set-output")
	if flag == "" {
		return nil
	}
	paths := []string{between(flag+",", "file=", ",")}
	for _, base := range []string{c.dumpBase(), c.last("-dumpbase").value, filepath.Base(c.input)} {
		paths = append(paths, base+".sarif", base+".gcc.json")
	}
	for _, path := range paths {
		if isRegular(path) {
			content, _ := os.ReadFile(path)
			text = append(text, content...)
		}
	}
	return text
}

// noteReportSizes remembers the reports that the user has named, since gcc adds to those.
func (j *job) noteReportSizes() {
	j.reportSizes = map[string]int64{}
	for _, arg := range j.cc1.args {
		if _, path, named := strings.Cut(arg.flag, "="); named && hasAnyPrefix(arg.flag, []string{"-fopt-info", "-fdump-"}) {
			if info, err := os.Stat(path); err == nil {
				j.reportSizes[path] = info.Size()
			} else {
				j.reportSizes[path] = 0
			}
		}
	}
}

// forgetReports takes back what the next run of cc1 would not replace.
func (j *job) forgetReports() {
	for path, size := range j.reportSizes {
		if isRegular(path) {
			_ = os.Truncate(path, size)
		}
	}
	if j.cc1.lastWithPrefix("-fdump-", "-da") == "" {
		return
	}
	for _, path := range j.cc1.dumps("*") {
		if info, err := os.Stat(path); err == nil && !info.ModTime().Before(j.started) {
			_ = os.Remove(path)
		}
	}
}

// dumps finds the dumps of the passes whose names match.
func (c *cc1Command) dumps(pattern string) (paths []string) {
	dir, base := filepath.Split(c.dumpBase())
	entries, _ := os.ReadDir(cmp.Or(dir, "."))
	for _, entry := range entries {
		rest, hasBase := strings.CutPrefix(entry.Name(), base)
		if matches, _ := filepath.Match(".[0-9][0-9][0-9][a-z]."+pattern, rest); hasBase && matches {
			paths = append(paths, dir+entry.Name())
		}
	}
	return paths
}

// protectCompanions returns a function that puts them back as they are now.
func (j *job) protectCompanions() (restore func()) {
	kept := map[string][]byte{}
	for flag, suffix := range map[string]string{"-ftest-coverage": ".gcno", "-fstack-usage": ".su", "-fcallgraph-info": ".ci"} {
		if path := j.cc1.auxiliaryBase() + suffix; j.cc1.lastWithPrefix(flag) != "" && isRegular(path) {
			kept[path], _ = os.ReadFile(path)
		}
	}
	return func() {
		for path, content := range kept {
			if isRegular(path) { // gcc removes them after an error
				_ = os.WriteFile(path, content, 0o666)
			}
		}
	}
}
