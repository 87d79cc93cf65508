package gaps

import (
	"bufio"
	"debug/elf"
	"encoding/binary"
	"io"
	"slices"
	"strings"

	"cwrap/internal/binary/image"
	"cwrap/internal/binary/loader"
	"cwrap/mangle"
)

// sourceFiles returns the names of the file symbols. It reads no other names, so it is quick on a large program.
func sourceFiles(file *elf.File) []string {
	const infoOffset = 4
	table := file.SectionByType(elf.SHT_SYMTAB)
	names := loader.LinkedStrings(file, table)
	if names == nil {
		return nil
	}
	var sources []string
	symbols := bufio.NewReaderSize(table.Open(), 1<<16)
	symbol := make([]byte, elf.Sym64Size)
	for range table.Info { // the local symbols
		if _, err := io.ReadFull(symbols, symbol); err != nil {
			break
		}
		if elf.ST_TYPE(symbol[infoOffset]) == elf.STT_FILE {
			sources = append(sources, loader.StringAt(names, uint64(binary.LittleEndian.Uint32(symbol))))
		}
	}
	return sources
}

func isFunction(s elf.Symbol) bool {
	return elf.ST_TYPE(s.Info) == elf.STT_FUNC && s.Section != elf.SHN_UNDEF && s.Size > 0
}

var trapSizes = map[elf.Machine]uint64{elf.EM_X86_64: 1, elf.EM_AARCH64: 4}

// function is a function of the symbol table.
type function struct {
	symbol   string
	source   string // "" unless it is static
	hasSites bool
	isWeak   bool
}

// userFunctions returns the functions that do not seem to be the toolchain's or the runtime's.
func userFunctions(file *elf.File, img *image.Image) []function {
	symbols, _ := file.Symbols() // without them, there is no evidence
	hosts := map[uint64]bool{}
	for _, host := range img.Hosts {
		hosts[host.Address] = true
	}
	traced := map[string]bool{}
	for _, f := range img.Functions {
		traced[mangle.Canonical(f.Symbol)] = true
	}
	var functions []function
	source := ""
	for _, s := range symbols {
		if elf.ST_TYPE(s.Info) == elf.STT_FILE {
			source = s.Name
		}
		// The rewriter shrinks a copy that nothing calls to one trap instruction.
		isLeftOver := s.Size == trapSizes[file.Machine] && traced[mangle.Canonical(strings.SplitN(s.Name, ".", 2)[0])] && !hosts[s.Value]
		isPart := strings.Contains(s.Name, ".cold") || strings.Contains(s.Name, "cwrap_here_")
		if !isFunction(s) || isLeftOver || isPart {
			continue
		}
		f := function{symbol: s.Name, hasSites: hosts[s.Value], isWeak: elf.ST_BIND(s.Info) == elf.STB_WEAK}
		// A linker puts the globals that it has made local after the last file, or after one without a name.
		if elf.ST_BIND(s.Info) == elf.STB_LOCAL && elf.ST_VISIBILITY(s.Other) == elf.STV_DEFAULT && source != crtSource {
			f.source = source
		}
		// The C library is linked after the runtime.
		isLibc := f.source == "" && img.Note != nil && s.Value > img.Note.Control
		if f.hasSites || !isLibc && !isToolchainFunction(s.Name) {
			functions = append(functions, f)
		}
	}
	return functions
}

// WithoutSites returns the short names of the user's functions that have no sites, for whatever reason.
func WithoutSites(file *elf.File, img *image.Image) []string {
	var names []string
	ofRuntime := runtimeSources(sourceFiles(file))
	for _, f := range userFunctions(file, img) {
		if f.hasSites {
			continue
		}
		inUserSource := IsSource(f.source) && !ofRuntime[f.source] && !isToolchainSource(f.source)
		if f.source == "" || inUserSource {
			names = append(names, mangle.Short(f.symbol))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
