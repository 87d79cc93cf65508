package gaps

import (
	"debug/elf"
	"maps"
	"path"
	"slices"

	"cwrap/internal/image"
	"cwrap/internal/layout"
	"cwrap/internal/loader"
)

// The symbol table names the source file of each object, without its folder. One that no build note names is a
// suspect. It is stale if it has no sites, and has code. The table ties only static functions to their file, so a
// suspect without any counts as having code if some global function has no sites. That it was compiled without
// cwrap is true either way.

// Why stale objects would go unnoticed.
const (
	unsureStripped   = "it is stripped"
	unsureOldRelease = "it was built by a cwrap that left no build notes"
	unsureToolchain  = "its symbols do not tell your files from those of the toolchain's static libraries"
)

func (b *Binary) findStaleObjects(file *elf.File) error {
	sources := sourceFiles(file)
	leftNothing := !b.HasSites && len(b.Compiled)+len(b.Gaps) == 0
	switch {
	case len(sources) == 0:
		b.Unsure = unsureStripped
	case slices.ContainsFunc(sources, marksUnstrippedToolchain):
		b.Unsure = unsureToolchain
	case b.HasSites && len(b.Compiled) == 0:
		// Without notes, a file that was excluded looks like one that was never seen.
		b.Unsure = unsureOldRelease
	}
	if b.Unsure != "" {
		if leftNothing && hasOwnCode(file) {
			b.add(layout.BuildNote{Reason: NotRebuilt})
		}
		return nil
	}
	suspects := userSources(sources)
	for _, source := range b.Compiled {
		delete(suspects, path.Base(source))
	}
	if len(suspects) == 0 {
		return nil
	}
	stale, err := staleAmong(suspects, file)
	for _, source := range stale {
		b.add(layout.BuildNote{Reason: NotRebuilt, File: source})
	}
	return err
}

// hasOwnCode is for a file without symbols. A program has a main function, but a library may hold only data.
func hasOwnCode(file *elf.File) bool {
	exported, _ := file.DynamicSymbols()
	isDefined := func(s elf.Symbol) bool { return isFunction(s) && !isToolchainFunction(s.Name) }
	return len(exported) == 0 || loader.Interpreter(file) != "" || slices.ContainsFunc(exported, isDefined)
}

func staleAmong(suspects map[string]bool, file *elf.File) ([]string, error) {
	img, err := image.Read(file)
	if err != nil {
		return nil, err
	}
	// Objects from before build notes are known by their sites.
	for _, function := range img.Functions {
		delete(suspects, path.Base(function.File))
	}
	hasCode, anyGlobalLacksSites := map[string]bool{}, false
	for _, function := range userFunctions(file, img) {
		switch {
		case function.source == "":
			anyGlobalLacksSites = anyGlobalLacksSites || !function.hasSites && !function.isWeak
		case function.hasSites:
			delete(suspects, function.source)
		default:
			hasCode[function.source] = true
		}
	}
	maps.DeleteFunc(suspects, func(source string, _ bool) bool { return !hasCode[source] && !anyGlobalLacksSites })
	return slices.Collect(maps.Keys(suspects)), nil
}
