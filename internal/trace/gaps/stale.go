package gaps

import (
	"debug/elf"
	"path"
	"slices"

	"cwrap/internal/binary/image"
	"cwrap/internal/binary/loader"
	"cwrap/internal/format/layout"
)

// The symbol table names the source file of each object, without its folder. One that no build note names is a
// suspect. If it has sites, an earlier cwrap compiled it. Otherwise it is stale if it has code. The table ties only
// static functions to their file, so a suspect without any counts as having code if some global function lacks sites.
// That it was compiled without cwrap is true either way.

// Why stale objects would go unnoticed.
const (
	unsureStripped   = "it is stripped"
	unsureOldRelease = "it has objects from before build notes" // where an excluded file looks like one that cwrap never saw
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
	return b.confirmSuspects(suspects, file)
}

// hasOwnCode is for a file without symbols. A program has a main function, but a library may hold only data.
func hasOwnCode(file *elf.File) bool {
	exported, _ := file.DynamicSymbols()
	isDefined := func(s elf.Symbol) bool { return isFunction(s) && !isToolchainFunction(s.Name) }
	return len(exported) == 0 || loader.Interpreter(file) != "" || slices.ContainsFunc(exported, isDefined)
}

func (b *Binary) confirmSuspects(suspects map[string]bool, file *elf.File) error {
	img, err := image.Read(file)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(img.Functions, func(f image.Function) bool { return suspects[path.Base(f.File)] }) {
		b.Unsure = unsureOldRelease
		return nil
	}
	hasCode := map[string]bool{}
	anyGlobalLacksSites := false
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
	for source := range suspects {
		if hasCode[source] || anyGlobalLacksSites {
			b.add(layout.BuildNote{Reason: NotRebuilt, File: source})
		}
	}
	return nil
}
