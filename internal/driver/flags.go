package driver

import (
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/driver/sourcetext"
	"cwrap/internal/format/layout"
)

// method is how a compile gets its sites.
type method int

const (
	inlineHooks method = iota // gcc's hooks, inlined as markers in the assembly
	usersHooks                // the user passed -finstrument-functions, so the calls stay and sites go beside them
	entriesOnly               // no hooks: sites at the entries and exits of the functions that gcc emits
	untraced                  // the code that plain gcc makes
)

// purpose is what is wanted of a run of cc1.
type purpose int

const (
	forAll      purpose = iota
	forCode             // the user has the messages of another run
	forMessages         // the output comes from another run
	forTrial            // only whether it succeeds
)

// variant is one way to run cc1 for a job.
type variant struct {
	method         method
	purpose        purpose
	aliases        map[string]sourcetext.Meaning
	unhooked       []string      // gcc gives no hooks to a function that has one of these in its name
	gap            layout.Reason // why the method is not the one that the user asked for
	withoutPrelude bool
	precompiled    bool // a precompiled header is expected to bring the prelude
}

// keepsLTO reports whether the code is left to the link. It then needs the prelude to say where it came from, and
// the link must not be able to inline hooks of the user's own.
func (j *job) keepsLTO(v variant) bool {
	return j.cc1.asksForLTO() && j.cc1.makesCode() && !v.withoutPrelude && v.method != untraced &&
		!j.cc1.hasOwnHooks()
}

// inlinesHooks reports whether hooks become markers, and not calls.
func (j *job) inlinesHooks(v variant) bool {
	return v.method == inlineHooks && !v.withoutPrelude && j.cc1.inlines()
}

// keepConstructorsWhole stops gcc from making one constructor into a small function that calls another.
const keepConstructorsWhole = "-fno-declone-ctor-dtor"

// codeFlags returns the flags that change the code.
func (j *job) codeFlags(v variant) []string {
	var flags []string
	if j.cc1.has("-g3", "-ggdb3") {
		// Debug info for macros names the prelude's file.
		flags = append(flags, "-fdebug-prefix-map="+j.cache.Dir+"=cwrap", "-fdebug-prefix-map="+j.scratch+"=cwrap")
	}
	if v.method == untraced {
		return flags
	}
	if j.cc1.asksForLTO() && j.cc1.makesCode() && !j.keepsLTO(v) {
		debugf("fall-back: %s is compiled without -flto, since it is a module unit or has hooks of its own", j.mainFile)
		flags = append(flags, "-fno-lto", "-fno-whole-program") // one file is then not the whole program
	}
	flags = append(flags, j.gcc.target.codeFlags...)
	if level := j.cc1.lastWithPrefix("-O"); j.cc1.isCXX() && (level == "-Os" || level == "-Oz") && !j.cc1.decides(keepConstructorsWhole) {
		flags = append(flags, keepConstructorsWhole)
	}
	if v.gap != "" && j.cc1.scrubsStacks() {
		// No function can have hooks, so those that are not declared inline keep their calls.
		flags = append(flags, "-fno-inline-functions", "-fno-inline-small-functions", "-fno-inline-functions-called-once")
	}
	if v.method != inlineHooks {
		return flags
	}
	flags = append(flags, "-finstrument-functions")
	if j.keepsLTO(v) && j.text.MayHaveAttribute("error") {
		// Hooks can keep gcc from proving a call of such a function dead. Making code now shows that while the file can
		// still be compiled without them.
		flags = append(flags, "-ffat-lto-objects")
	}
	if len(v.unhooked) > 0 {
		flags = append(flags, "-finstrument-functions-exclude-function-list="+strings.Join(v.unhooked, ","))
	}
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
		dir = strings.TrimSuffix(dir, "/") + "/"
		if !isUnder(j.mainFile, dir) {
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
