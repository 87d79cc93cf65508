package annotate

import (
	"bytes"
	"debug/elf"
	"fmt"
	"os"
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/format/captureplan"
	"cwrap/internal/trace"
)

// Places returns where the function of an Enter is defined, and the line that called it or that it returns to.
// Either is empty if it is unknown, as the second is without --lines.
func (l *Lines) Places(enter *trace.Event) (defined, called debuginfo.Position, mayBeTailCall bool) {
	process, function := l.trace.Stacks[enter.Stack].Process, &l.trace.Functions[enter.Func]
	if enter.Detail == nil || enter.Detail.Site == 0 {
		return l.definition(process, enter.Func, ignore), called, false
	}
	callAddress := enter.Detail.Site
	if !function.InLibrary() {
		frames := l.siteFrames(process, enter.Detail.Site, function)
		if len(frames) == 0 {
			return l.definition(process, enter.Func, ignore), called, false
		}
		if defined = frames[0].Defined; len(frames) > 1 {
			l.warnIfMerged(process, callAddress, frames[1].At)
			return defined, frames[1].At, false
		}
		returnAddress := int64(enter.Detail.ReturnAddress)
		callAddress, mayBeTailCall = uint64(returnAddress&^captureplan.MaybeTailCalled)-1, returnAddress&captureplan.MaybeTailCalled != 0
	}
	if caller, address := l.functionAt(process, callAddress); caller != nil {
		if frames := caller.Frames(address); len(frames) > 0 {
			called = frames[0].At
			l.warnIfMerged(process, callAddress, called)
		}
	}
	return defined, called, mayBeTailCall
}

func ignore(error) {}

// definition finds a function by its symbol, in the modules that list it. It tells warn once why a module has no symbols.
func (l *Lines) definition(process *trace.Process, id uint32, warn func(error)) debuginfo.Position {
	function := &l.trace.Functions[id]
	for p := process; p != nil; p = p.ForkedFrom {
		for _, module := range p.Modules {
			if !slices.Contains(module.Functions, id) {
				continue
			}
			for _, inFile := range l.addressesOf(module, function.Symbol, warn) {
				host, address := l.functionAt(process, inFile+module.Bias)
				if host != nil && address == host.Start() && debuginfo.FunctionFits(host.Name, host.Defined, function.Symbol, function.File) {
					return host.Defined
				}
			}
		}
	}
	return debuginfo.Position{}
}

// Definition is Text for a trace that does not say where its calls came from.
func (l *Lines) Definition(enter *trace.Event) string {
	text, known := l.definitions[enter.Func]
	if !known {
		if defined := l.definition(l.trace.Stacks[enter.Stack].Process, enter.Func, l.warn); defined.Line != 0 {
			text = l.position(defined)
		}
		l.definitions[enter.Func] = text
	}
	return text
}

// addressesOf returns none if a symbol is ambiguous, as that of static functions in several files is.
func (l *Lines) addressesOf(module *trace.Module, name string, warn func(error)) []uint64 {
	symbols, known := l.symbols[keyOf(module)]
	if !known {
		var err error
		if symbols, err = l.sources.symbolsOf(module); err != nil {
			warn(err)
		}
		l.symbols[keyOf(module)] = symbols
	}
	if len(symbols[name]) > 1 {
		return nil
	}
	return symbols[name]
}

// symbolsOf reads the named file of a module's build, or else the module itself.
func (s *Sources) symbolsOf(module *trace.Module) (_ map[string][]uint64, problem error) {
	if len(moduleID(module)) == 0 && module.Path != "" {
		return nil, fmt.Errorf("%s has no build id, so no file can be known to have its lines; link it with -Wl,--build-id", module.Path)
	}
	var paths []string
	for _, file := range s.given {
		if bytes.Equal(file.id, moduleID(module)) {
			paths = append(paths, file.path)
		}
	}
	for _, path := range append(paths, module.Path) {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			continue
		}
		binary, err := debuginfo.Open(path)
		if err != nil {
			if path != module.Path {
				problem = fmt.Errorf("%s has no symbol table, as a GSYM file has not; name the unstripped binary to see where functions are defined", path)
			}
			continue
		}
		addresses := map[string][]uint64{}
		for _, symbol := range binary.Symbols() {
			addresses[symbol.Name] = append(addresses[symbol.Name], symbol.Address)
		}
		binary.Close()
		if binary.ELF.SectionByType(elf.SHT_SYMTAB) != nil {
			problem = nil
		}
		return addresses, problem
	}
	return nil, problem
}
