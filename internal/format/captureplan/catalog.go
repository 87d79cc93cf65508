package captureplan

import (
	"errors"
	"slices"

	"cwrap/internal/base/cursor"
)

// maxBits bounds the size of one piece.
const maxBits = 8 * TextLimit

// Catalog holds what readers need of a trace's plans. Its zero value is ready for use.
type Catalog struct {
	entries map[uint64]Entry
}

// Add takes in the content of a plan chunk, and keeps no reference to it.
// It returns the symbols of the plan's module.
func (c *Catalog) Add(content []byte) (*Symbols, error) {
	data := forReaders(content)
	data.Block() // the module's ID
	data.Byte()  // whether it has callers
	enums := readList(data, func() []Name {
		return readList(data, func() Name { return Name{data.ULEB(), printable(data.Block())} })
	})
	first := data.ULEB()
	entries := readList(data, func() Entry {
		return Entry{data.Byte() != 0, readPieces(data, enums, 0)}
	})
	if data.Failed() {
		return nil, errors.New("damaged plan")
	}
	if c.entries == nil {
		c.entries = map[uint64]Entry{}
	}
	for i, entry := range entries {
		c.entries[first+uint64(i)] = entry
	}
	return &Symbols{encoded: slices.Clone(data.Rest())}, nil
}

// Has reports whether a plan with this entry has been added.
func (c *Catalog) Has(entry uint64) bool {
	_, ok := c.entries[entry]
	return ok
}

// IsEmpty reports that no plan so far captures a value, as with --lines alone.
func (c *Catalog) IsEmpty() bool { return len(c.entries) == 0 }

// ModuleID returns the ID in the content of a plan chunk, or nil.
func ModuleID(content []byte) []byte { return forReaders(content).Block() }

// HasCallers reports whether the content of a plan chunk has calls recorded with their addresses.
func HasCallers(content []byte) bool {
	data := forReaders(content)
	data.Block()
	return data.Byte() != 0
}

func forReaders(content []byte) *cursor.Cursor {
	return cursor.At(content, cursor.At(content, 4).Uint(4))
}

func readPieces(data *cursor.Cursor, enums [][]Name, nesting int) []Piece {
	if nesting > MaxNesting {
		data.Fail()
	}
	return readList(data, func() Piece { return readPiece(data, enums, nesting) })
}

func readPiece(data *cursor.Cursor, enums [][]Name, nesting int) Piece {
	piece := Piece{Format: Format(data.Byte())}
	switch piece.Format {
	case Literal:
		piece.Text = printable(data.Block())
		return piece
	case Reference:
		piece.Span = data.ULEB()
		return piece
	}
	piece.Bits = data.ULEB()
	if piece.Format >= formats || piece.Bits == 0 || piece.Bits > maxBits {
		data.Fail()
	}
	if piece.Format == Choice || piece.Format == List {
		if piece.Blocks = readList(data, func() []Piece { return readPieces(data, enums, nesting+1) }); piece.Blocks == nil {
			data.Fail()
		}
	}
	if piece.Format == SignedEnum || piece.Format == UnsignedEnum {
		if number := data.ULEB(); number < uint64(len(enums)) {
			piece.Names = enums[number]
		} else {
			data.Fail()
		}
	}
	return piece
}
