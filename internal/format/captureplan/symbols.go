package captureplan

import (
	"encoding/binary"
	"sort"

	"cwrap/internal/base/cursor"
)

// Symbol is a function or an object with static storage, by whose name pointers to it are shown.
type Symbol struct {
	Address, Size uint64
	IsFunction    bool
	Name          string // mangled, in a plan
}

func appendSymbols(data []byte, symbols []Symbol) []byte {
	if len(symbols) == 0 {
		return data
	}
	data = binary.AppendUvarint(data, uint64(len(symbols)))
	previous := uint64(0)
	for _, symbol := range symbols {
		data = binary.AppendUvarint(binary.AppendUvarint(data, symbol.Address-previous), symbol.Size)
		data = appendString(append(data, flag(symbol.IsFunction)), symbol.Name)
		previous = symbol.Address
	}
	return data
}

// Symbols are those of one plan. They are decoded when the first is needed.
type Symbols struct {
	encoded []byte
	sorted  []Symbol
}

// At returns the symbol that covers an address of the module's file.
func (s *Symbols) At(address uint64) (symbol Symbol, found bool) {
	if s.encoded != nil {
		s.decode()
	}
	after := sort.Search(len(s.sorted), func(i int) bool { return s.sorted[i].Address > address })
	if after == 0 || address-s.sorted[after-1].Address >= s.sorted[after-1].Size {
		return Symbol{}, false
	}
	return s.sorted[after-1], true
}

func (s *Symbols) decode() {
	data, address := cursor.New(s.encoded), uint64(0)
	s.encoded = nil
	symbols := readList(data, func() Symbol {
		address += data.ULEB()
		return Symbol{address, data.ULEB(), data.Byte() != 0, printable(data.Block())}
	})
	if !data.Failed() {
		s.sorted = symbols
	}
}
