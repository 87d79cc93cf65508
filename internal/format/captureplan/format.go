package captureplan

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/big"
	"math/bits"
	"strconv"
	"strings"
	"unicode"

	"cwrap/internal/base/cursor"
)

const unknown = "?"

// Format returns captured arguments as `a=1, b="x"`, or a result as `-1`. The text is one line without control
// characters. What was not captured, or cannot be understood, shows as "?". An unknown entry has no text.
func (c *Catalog) Format(number uint64, captured []byte, symbolAt SymbolFinder) (text string, isResult bool) {
	entry := c.entries[number]
	return printer{cursor.New(captured), symbolAt}.pieces(entry.Pieces), entry.IsResult
}

// SymbolFinder returns the symbol that covers an address of the process, with its Address in the process too.
type SymbolFinder func(address uint64) (symbol Symbol, found bool)

// printer uses up the items of one event.
type printer struct {
	items    *cursor.Cursor
	symbolAt SymbolFinder
}

func (r printer) pieces(pieces []Piece) string {
	var text strings.Builder
	hidden := uint64(0) // pieces that stand behind a reference that leads nowhere; their items still have to be read
	for _, piece := range pieces {
		shown := r.piece(piece)
		if hidden > 0 {
			hidden--
			continue
		}
		text.WriteString(shown)
		if piece.Format == Reference && shown != "" {
			hidden = piece.Span
		}
	}
	return text.String()
}

func (r printer) choice(p Piece) string {
	index := readItem(r.items)
	if index.kind != itemNumber || index.number >= uint64(len(p.Blocks)) {
		return unknown
	}
	return r.pieces(p.Blocks[index.number])
}

func (r printer) list(p Piece) string {
	count := readItem(r.items)
	if count.kind != itemNumber {
		return unknown
	}
	var elements []string
	for range min(count.number, p.Bits) {
		elements = append(elements, r.pieces(p.Blocks[0]))
	}
	if count.number > p.Bits {
		elements = append(elements, More(count.number-p.Bits))
	}
	return "{" + strings.Join(elements, ", ") + "}"
}

// More stands for the elements of a container that are not shown.
func More(count uint64) string { return "... " + strconv.FormatUint(count, 10) + " more" }

// address spells a pointer as in C, or with the mark of a reference.
func (r printer) address(value uint64, isReference bool) string {
	symbol, found := r.symbolAt(value)
	text := symbol.Name
	switch {
	case !found:
		text = hex(value)
	case value != symbol.Address:
		text += "+" + strconv.FormatUint(value-symbol.Address, 10)
	}
	switch {
	case isReference:
		return "@" + text
	case found && !symbol.IsFunction:
		return "&" + text
	}
	return text
}

type item struct {
	kind   byte
	number uint64
	text   []byte
}

func readItem(items *cursor.Cursor) item {
	next := item{kind: items.Byte()}
	switch next.kind {
	case itemMissing:
	case itemNumber:
		next.number = items.ULEB()
	case itemText, itemCutText:
		next.text = items.Block()
	default:
		items.Fail()
	}
	if items.Failed() {
		return item{}
	}
	return next
}

func (r printer) piece(p Piece) string {
	items := r.items
	switch p.Format {
	case Choice:
		return r.choice(p)
	case List:
		return r.list(p)
	case Literal:
		return p.Text
	case CString, String:
		return p.formatText(readItem(items))
	case Reference:
		address, first := readItem(items), readItem(items)
		switch {
		case address.kind != itemNumber:
			return unknown
		case first.kind != itemNumber:
			return r.address(address.number, true)
		}
		return ""
	}
	words := make([]uint64, (p.Bits+63)/64)
	complete := true
	for i := range words {
		next := readItem(items)
		words[i] = next.number
		complete = complete && next.kind == itemNumber
	}
	if !complete {
		return unknown
	}
	if p.Format == Pointer || p.Format == Referent {
		return r.address(words[0], p.Format == Referent)
	}
	return p.formatWords(words)
}

func (p Piece) formatText(text item) string {
	switch {
	case text.kind == itemText:
		return strconv.Quote(string(text.text))
	case text.kind == itemCutText:
		return strconv.Quote(string(text.text)) + "..."
	case text.kind == itemNumber && p.Format == CString:
		return hex(text.number)
	}
	return unknown
}

func (p Piece) formatWords(words []uint64) string {
	value := words[0]
	switch p.Format {
	case Bool:
		if value <= 1 {
			return strconv.FormatBool(value == 1)
		}
	case Char:
		return quoteChar(byte(value))
	case Errno:
		return errorName(value)
	case OpenFlags:
		return openFlags(value, ownOpenFlags{direct: 0o40000, directory: 0o200000, noFollow: 0o400000})
	case AArch64OpenFlags:
		return openFlags(value, ownOpenFlags{direct: 0o200000, directory: 0o40000, noFollow: 0o100000})
	case Octal:
		return fmt.Sprintf("%#o", value)
	case Float:
		return formatFloat(words, p.Bits)
	case Chars:
		var array []byte
		for _, word := range words {
			array = binary.LittleEndian.AppendUint64(array, word)
		}
		text, _, _ := bytes.Cut(array[:p.Bits/8], []byte{0})
		return strconv.Quote(string(text))
	case SignedEnum, UnsignedEnum:
		if name := enumName(value, p.Names); name != "" {
			return name
		}
	}
	return formatInteger(words, p.Bits, p.Format == Signed || p.Format == SignedEnum)
}

func formatInteger(words []uint64, size uint64, signed bool) string {
	switch {
	case size <= 64 && signed:
		return strconv.FormatInt(int64(words[0]<<(64-size))>>(64-size), 10)
	case size <= 64:
		return strconv.FormatUint(words[0], 10)
	}
	value := wide(words[0], words[1])
	if signed && value.Bit(int(size)-1) == 1 {
		value.Sub(value, new(big.Int).Lsh(big.NewInt(1), uint(size)))
	}
	return value.String()
}

func wide(low, high uint64) *big.Int {
	value := new(big.Int).SetUint64(high)
	return value.Lsh(value, 64).Or(value, new(big.Int).SetUint64(low))
}

func hex(value uint64) string { return "0x" + strconv.FormatUint(value, 16) }

func quoteChar(char byte) string {
	switch {
	case char == 0:
		return `'\0'`
	case char > unicode.MaxASCII:
		return `'\x` + strconv.FormatUint(uint64(char), 16) + `'`
	}
	return strconv.QuoteRune(rune(char))
}

// enumName returns "" for a value without a name. In an enum of flags, it joins the names of the bits.
func enumName(value uint64, names []Name) string {
	for _, name := range names {
		if name.Value == value {
			return name.Text
		}
	}
	var flags []string
	var all uint64
	for _, name := range names {
		if bits.OnesCount64(name.Value) > 1 {
			return ""
		}
		if value&name.Value&^all != 0 {
			flags = append(flags, name.Text)
		}
		all |= name.Value
	}
	// 0, 1 and 2 alone are more likely counted than flags.
	if value&^all != 0 || bits.OnesCount64(all) < 3 {
		return ""
	}
	return strings.Join(flags, "|")
}

// printable keeps the names in a damaged or hostile trace from acting on a terminal.
func printable(text []byte) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return unicode.ReplacementChar
		}
		return r
	}, string(text))
}
