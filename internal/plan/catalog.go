package plan

import (
	"errors"

	"cwrap/internal/cursor"
)

// maxBits bounds the size of one piece.
const maxBits = 8 * TextLimit

// Catalog holds what readers need of a trace's plans. Its zero value is ready for use.
type Catalog struct {
	entries map[uint64][]Piece
	ids     map[string][]byte
}

// Add takes in the content of a plan chunk, and keeps no reference to it.
func (c *Catalog) Add(content []byte) error {
	data := cursor.At(content, cursor.At(content, 4).Uint(4))
	path, id := string(data.Block()), []byte(string(data.Block()))
	enums := readList(data, func() []Name {
		return readList(data, func() Name { return Name{data.ULEB(), printable(data.Block())} })
	})
	first := data.ULEB()
	entries := readList(data, func() []Piece {
		return readList(data, func() Piece { return readPiece(data, enums) })
	})
	if data.Failed() {
		return errors.New("damaged plan")
	}
	if c.entries == nil {
		c.entries, c.ids = map[uint64][]Piece{}, map[string][]byte{}
	}
	c.ids[path] = id
	for i, entry := range entries {
		c.entries[first+uint64(i)] = entry
	}
	return nil
}

// ModuleID returns the ID that the last plan for a path has, or nil.
func (c *Catalog) ModuleID(path string) []byte { return c.ids[path] }

func readPiece(data *cursor.Cursor, enums [][]Name) Piece {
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
	if piece.Format == SignedEnum || piece.Format == UnsignedEnum {
		if number := data.ULEB(); number < uint64(len(enums)) {
			piece.Names = enums[number]
		} else {
			data.Fail()
		}
	}
	return piece
}
