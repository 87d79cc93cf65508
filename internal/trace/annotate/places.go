package annotate

import (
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
		return l.definition(process, enter.Func), called, false
	}
	callAddress := enter.Detail.Site
	if !function.InLibrary() {
		frames := l.siteFrames(process, enter.Detail.Site, function)
		if len(frames) == 0 {
			return l.definition(process, enter.Func), called, false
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

// definition finds a function by its symbol, in the modules that list it.
func (l *Lines) definition(process *trace.Process, id uint32) debuginfo.Position {
	function := &l.trace.Functions[id]
	for p := process; p != nil; p = p.ForkedFrom {
		for _, module := range p.Modules {
			if !slices.Contains(module.Functions, id) {
				continue
			}
			for _, inFile := range addressesOf(module.Path, function.Symbol) {
				host, address := l.functionAt(process, inFile+module.Bias)
				if host != nil && address == host.Start() && debuginfo.FunctionFits(host.Name, host.Defined, function.Symbol, function.File) {
					return host.Defined
				}
			}
		}
	}
	return debuginfo.Position{}
}

// addressesOf returns none if a symbol is ambiguous, as that of static functions in several files is.
func addressesOf(path, name string) (addresses []uint64) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	binary, err := debuginfo.Open(path)
	if err != nil {
		return nil
	}
	defer binary.Close()
	for _, symbol := range binary.Symbols() {
		if symbol.Name == name {
			addresses = append(addresses, symbol.Address)
		}
	}
	if len(addresses) > 1 {
		return nil
	}
	return addresses
}
