// Package captureplan defines the plan chunk of a trace. A plan tells the runtime what to capture at each site of a
// module, and tells readers how to print it, so that they need neither the binary nor its debug information.
package captureplan

import (
	"cmp"
	"encoding/binary"
	"slices"

	"cwrap/internal/base/cursor"
)

// Plan is the plan for one module.
type Plan struct {
	ID      []byte // tells the module's build from others, also where it has no build id
	Callers bool   // entry sites record their addresses and return addresses
	Sites   []Site
	Symbols []Symbol // by address
}

// Site says what happens at one site.
type Site struct {
	Address uint64
	Code    Code
	Entry
}

// Entry prints the items that a site's code delivers.
type Entry struct {
	IsResult bool
	Pieces   []Piece // nil if the site shows no values
}

// Format is a way to print captured items.
type Format byte

// The formats. Each takes one item for every 64 bits of its size, unless said.
const (
	Literal Format = iota // takes none
	Signed
	Unsigned
	Bool
	Char
	Float // of 16, 32, 64, 80 or 128 bits
	SignedEnum
	UnsignedEnum
	Pointer
	CString   // one item
	String    // one item
	Chars     // an array that ends at its first NUL
	Reference // the address and the first byte there; if that could be read, the Span pieces that follow print the value
	Choice    // one item, the index of the block that prints the value
	List      // one item, the number of elements; its block prints each, up to Bits of them
	Errno     // an error number
	OpenFlags // those of open on x86-64
	Octal
	Referent // the address in a reference
	AArch64OpenFlags
	formats
)

// Piece is a stretch of the text that shows a call's arguments or result.
type Piece struct {
	Format Format
	Bits   uint64
	Text   string    // of a Literal
	Span   uint64    // of a Reference
	Names  []Name    // of an enum
	Blocks [][]Piece // of a Choice or List
}

// Name is an enumerator. Its value has no more bits than the piece.
type Name struct {
	Value uint64
	Text  string
}

const (
	headerSize = 8
	siteSize   = 16
)

// Encode returns the content of the plan's chunk, and how many entries it has. Their numbers start at firstEntry.
func (p *Plan) Encode(firstEntry uint32) (content []byte, entries uint32) {
	sites := slices.SortedFunc(slices.Values(p.Sites), func(x, y Site) int { return cmp.Compare(x.Address, y.Address) })
	var programs, descriptions, enums table
	programsStart := uint32(headerSize + siteSize*len(sites))
	content = make([]byte, headerSize, programsStart)
	for _, site := range sites {
		entry := uint32(0)
		if site.Pieces != nil {
			entry = firstEntry + descriptions.add(encodeEntry(site.Entry, &enums)).number
		}
		content = binary.LittleEndian.AppendUint64(content, site.Address)
		content = binary.LittleEndian.AppendUint32(content, entry)
		content = binary.LittleEndian.AppendUint32(content, programsStart+programs.add(site.Code.Then(OpEnd)).offset)
	}
	content = append(content, programs.data...)
	binary.LittleEndian.PutUint32(content, uint32(len(sites)))
	binary.LittleEndian.PutUint32(content[4:], uint32(len(content)))
	content = append(appendString(content, string(p.ID)), flag(p.Callers))
	content = binary.AppendUvarint(enums.appendTo(content), uint64(firstEntry))
	return appendSymbols(descriptions.appendTo(content), p.Symbols), uint32(len(descriptions.known))
}

func encodeEntry(entry Entry, enums *table) []byte {
	return appendPieces([]byte{flag(entry.IsResult)}, entry.Pieces, enums)
}

func appendPieces(data []byte, pieces []Piece, enums *table) []byte {
	data = binary.AppendUvarint(data, uint64(len(pieces)))
	for _, piece := range pieces {
		data = append(data, byte(piece.Format))
		switch piece.Format {
		case Literal:
			data = appendString(data, piece.Text)
		case Reference:
			data = binary.AppendUvarint(data, piece.Span)
		case SignedEnum, UnsignedEnum:
			data = binary.AppendUvarint(data, piece.Bits)
			data = binary.AppendUvarint(data, uint64(enums.add(encodeNames(piece.Names)).number))
		case Choice, List:
			data = binary.AppendUvarint(binary.AppendUvarint(data, piece.Bits), uint64(len(piece.Blocks)))
			for _, block := range piece.Blocks {
				data = appendPieces(data, block, enums)
			}
		default:
			data = binary.AppendUvarint(data, piece.Bits)
		}
	}
	return data
}

func flag(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func encodeNames(names []Name) []byte {
	data := binary.AppendUvarint(nil, uint64(len(names)))
	for _, name := range names {
		data = appendString(binary.AppendUvarint(data, name.Value), name.Text)
	}
	return data
}

func appendString(data []byte, text string) []byte {
	return append(binary.AppendUvarint(data, uint64(len(text))), text...)
}

// table stores each distinct item once.
type table struct {
	data  []byte
	known map[string]tableItem
}

type tableItem struct{ number, offset uint32 }

func (t *table) add(data []byte) tableItem {
	item, ok := t.known[string(data)]
	if !ok {
		if t.known == nil {
			t.known = map[string]tableItem{}
		}
		item = tableItem{uint32(len(t.known)), uint32(len(t.data))}
		t.known[string(data)] = item
		t.data = append(t.data, data...)
	}
	return item
}

func (t *table) appendTo(data []byte) []byte {
	return append(binary.AppendUvarint(data, uint64(len(t.known))), t.data...)
}

// readList reads a count and that many elements, each of at least one byte.
func readList[T any](data *cursor.Cursor, read func() T) []T {
	var list []T
	for count := data.ULEB(); count > 0 && !data.Failed(); count-- {
		list = append(list, read())
	}
	return list
}
