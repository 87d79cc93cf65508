package debuginfo

import (
	"cmp"
	"debug/elf"
	"slices"
	"strings"
)

// Symbol is a function or an object in the symbol table.
type Symbol struct {
	Name          string
	Address, Size uint64
	Local         bool
}

// IsAddedByCwrap reports whether cwrap added the function to code for link-time optimisation.
func (s Symbol) IsAddedByCwrap() bool {
	return strings.HasPrefix(s.Name, "cwrap_unit.") || IsHook(s.Name) && strings.Contains(s.Name, ".")
}

// IsPrivateAlias reports whether gcc made up the symbol, to call a function without the dynamic linker.
func (s Symbol) IsPrivateAlias() bool { return strings.Contains(s.Name, ".localalias") }

// Symbols returns the functions of the symbol table by address. For a stripped binary, it returns the exported ones.
func (b *Binary) Symbols() []Symbol {
	if b.symbols == nil {
		b.symbols = b.symbolsOfType(elf.STT_FUNC)
	}
	return b.symbols
}

// Objects is like Symbols, for the variables and constants that are not thread-local.
func (b *Binary) Objects() []Symbol { return b.symbolsOfType(elf.STT_OBJECT) }

func (b *Binary) symbolsOfType(kind elf.SymType) []Symbol {
	table, err := b.debug.Symbols()
	if err != nil {
		table, _ = b.ELF.DynamicSymbols() // a static binary has neither
	}
	symbols := []Symbol{}
	for _, symbol := range table {
		if elf.ST_TYPE(symbol.Info) == kind && symbol.Section != elf.SHN_UNDEF {
			name := withoutLinkTimeSuffix(symbol.Name)
			symbols = append(symbols, Symbol{Name: name, Address: symbol.Value, Size: symbol.Size,
				Local: elf.ST_BIND(symbol.Info) == elf.STB_LOCAL || name != symbol.Name})
		}
	}
	slices.SortStableFunc(symbols, func(x, y Symbol) int { return cmp.Compare(x.Address, y.Address) })
	return symbols
}

// withoutLinkTimeSuffix undoes the renaming of a static function to NAME.lto_priv.N by link-time optimisation.
func withoutLinkTimeSuffix(symbol string) string {
	for {
		before, after, found := strings.Cut(symbol, ".lto_priv.")
		if !found {
			return symbol
		}
		symbol = before + strings.TrimLeft(after, "0123456789")
	}
}

// SymbolsAt returns the names of the function that starts at an address.
func (b *Binary) SymbolsAt(address uint64) []Symbol {
	symbols := b.Symbols()
	start, _ := slices.BinarySearchFunc(symbols, address, func(s Symbol, address uint64) int { return cmp.Compare(s.Address, address) })
	end := start
	for end < len(symbols) && symbols[end].Address == address {
		end++
	}
	return symbols[start:end]
}
