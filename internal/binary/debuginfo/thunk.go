package debuginfo

import (
	"slices"
	"sort"

	"cwrap/internal/base/thunk"
)

// Thunk is a C++ thunk in a binary. gcc does not describe it, even where it has inlined the method into it.
type Thunk struct {
	thunk.Thunk
	Symbol        Symbol
	MethodAddress uint64
}

// ThunkAt returns the thunk at an address, or nil if there is none or its method is not in the binary.
func (b *Binary) ThunkAt(address uint64) *Thunk {
	symbols := b.Symbols()
	i := sort.Search(len(symbols), func(i int) bool { return symbols[i].Address > address }) - 1
	if i < 0 || address-symbols[i].Address >= symbols[i].Size {
		return nil
	}
	parsed, ok := thunk.Parse(symbols[i].Name)
	// Where thunks have been merged, the address does not tell which one runs.
	isOther := func(s Symbol) bool { other, _ := thunk.Parse(s.Name); return other.This != parsed.This }
	if !ok || slices.ContainsFunc(b.SymbolsAt(symbols[i].Address), isOther) {
		return nil
	}
	method, ok := b.addressOf(parsed.Method)
	if !ok {
		return nil
	}
	return &Thunk{Thunk: parsed, Symbol: symbols[i], MethodAddress: method}
}

// addressOf fails for a name that local functions of several files share.
func (b *Binary) addressOf(name string) (address uint64, ok bool) {
	if b.byName == nil {
		b.byName = map[string]uint64{}
		for _, s := range b.Symbols() {
			if known, repeated := b.byName[s.Name]; repeated && known != s.Address {
				s.Address = 0
			}
			b.byName[s.Name] = s.Address
		}
	}
	return b.byName[name], b.byName[name] != 0
}
