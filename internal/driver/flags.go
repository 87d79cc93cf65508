package driver

import (
	"path/filepath"
	"slices"
	"strings"
)

// method is how a compile gets its sites.
type method int

const (
	inlineHooks method = iota // gcc's hooks, inlined as markers in the assembly
	usersHooks                // the user passed -finstrument-functions, so the calls stay and sites go beside them
	entriesOnly               // no hooks: sites at the entries and exits of the functions that gcc emits
	untraced                  // the code that plain gcc makes
)

// variant is one way to run cc1 for a job.
type variant struct {
	method         method
	takenAliases   []string // names such as debug_printf for which the source has its own use
	withoutPrelude bool
	precompiled    bool // a precompiled header is expected to bring the prelude
	takesAddresses bool // only plain markers; see hooksHeader
	quiet          bool
	checksOnly     bool // only the messages matter
}

// codeFlags returns the flags that change the code.
func (j *job) codeFlags(m method) []string {
	var flags []string
	if j.cc1.lastWithPrefix("-flto") != "" {
		// Code made at link time would not pass through the rewriter. And one file is then not the whole program.
		flags = append(flags, "-fno-lto", "-fno-whole-program")
	}
	if j.cc1.has("-g3", "-ggdb3") {
		// Debug info for macros names the prelude's file.
		flags = append(flags, "-fdebug-prefix-map="+j.cache.Dir+"=cwrap")
	}
	if m == untraced {
		return flags
	}
	// A site that is on pushes a return address.
	flags = append(flags, "-mno-red-zone")
	if m != inlineHooks {
		return flags
	}
	flags = append(flags, "-finstrument-functions")
	// In C, gcc goes by a function's first declaration, and would leave out a program's own malloc. See prototypes.
	if !j.cc1.isCXX() || j.settings.systemHeaders {
		return flags
	}
	dirs, _ := j.systemDirs()
	var escaped []string
	for _, dir := range dirs {
		escaped = append(escaped, strings.ReplaceAll(dir, ",", `\,`))
	}
	if len(escaped) > 0 {
		flags = append(flags, "-finstrument-functions-exclude-file-list="+strings.Join(escaped, ","))
	}
	return flags
}

// findSystemDirs returns the folders of system headers, each with a final slash. gcc can leave their functions
// without hooks, which costs least, but it matches any part of a path. So forGCC has only those that cannot be
// mistaken for the user's, and the rewriter checks all of them exactly.
func (j *job) findSystemDirs() (forGCC, all []string) {
	for _, dir := range slices.Concat(j.gcc.systemDirs, j.settings.systemDirs) {
		if dir = strings.TrimSuffix(dir, "/") + "/"; !isUnder(j.mainFile, dir) {
			all = append(all, dir)
			// gcc spells a system header by its real path where that is shorter.
			if resolved, err := filepath.EvalSymlinks(dir); err == nil && filepath.IsAbs(resolved) {
				all = append(all, resolved+"/")
			}
		}
	}
	slices.Sort(all)
	all = slices.Compact(all)
	for _, dir := range all {
		covered := len(forGCC) > 0 && strings.HasPrefix(dir, forGCC[len(forGCC)-1])
		if !covered && filepath.IsAbs(dir) && !strings.Contains(j.mainFile, dir) {
			forGCC = append(forGCC, dir)
		}
	}
	return forGCC, all
}

// isUnder keeps a source traced whose own folder was given with -isystem.
func isUnder(file, dir string) bool {
	file, errFile := filepath.Abs(file)
	dir, errDir := filepath.Abs(dir)
	return errFile == nil && errDir == nil && strings.HasPrefix(file, strings.TrimSuffix(dir, "/")+"/")
}
