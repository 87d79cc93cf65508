// Package packedname is the compact form of a record's symbol and short name, which docs/internals/binary-format.md
// describes. runtime/c/sites/names.c is its reader in C.
//
// The symbols of C++ templates repeat each other at length. So a record copies what it can from the symbol of one
// other record, its base. Whichever object the linker takes the base from, that symbol is the same.
package packedname

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/fnv"
)

// A code spells the symbol and a NUL, then the short name and a NUL. Its first byte tells what a step does.
const (
	// farIdentifier and the bytes from 1 up to it take an identifier from the symbol.
	farIdentifier = 31
	// firstCopy and the bytes above it copy minCopy bytes and more. Those in between stand for themselves.
	firstCopy = 128
	minCopy   = 4
	maxCopy   = minCopy + 255 - firstCopy

	// maxSize bounds what a code spells.
	maxSize = 16 << 10
)

// standInSize is the length of every StandIn.
const standInSize = len("?12345678")

const scopeSeparator = "::"

// StandIn returns what a reader that knows nothing of packing takes for the symbol. It tells functions apart.
func StandIn(symbol string) string {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(symbol))
	sum := hash.Sum64()
	return "?" + base64.RawURLEncoding.EncodeToString(binary.LittleEndian.AppendUint64(nil, sum^sum>>32)[:6])
}

var errDamaged = errors.New("a packed name cannot be read")

// Unpack reads the code at the start of data. base is the symbol of the record's base.
func Unpack(data []byte, base string) (symbol, name string, err error) {
	var text []byte
	nameStart, cursor := 0, 0
	for len(data) > 0 && len(text) < maxSize {
		step := int(data[0])
		data = data[1:]
		switch {
		case step == 0 && nameStart > 0:
			return symbol, string(text[nameStart:]), nil
		case step == 0:
			symbol, text, nameStart = string(text), append(text, 0), len(text)+1
		case step <= farIdentifier:
			skip, width := uint64(step-1), 0
			if step == farIdentifier {
				skip, width = binary.Uvarint(data)
			}
			identifier, end := identifierAt(symbol, cursor+int(min(skip, maxSize)))
			if identifier == "" || width < 0 {
				return "", "", errDamaged
			}
			if len(text) > nameStart {
				text = append(text, scopeSeparator...)
			}
			text, cursor, data = append(text, identifier...), end, data[width:]
		case step < firstCopy:
			text = append(text, byte(step))
		default:
			source, width := binary.Uvarint(data)
			start, end := source/2, source/2+uint64(step-firstCopy+minCopy)
			switch {
			case width > 0 && source%2 == 0 && end <= uint64(len(base)):
				text = append(text, base[start:end]...)
			case width > 0 && source%2 == 1 && end <= uint64(len(text)):
				text = append(text, text[start:end]...)
			default:
				return "", "", errDamaged
			}
			data = data[width:]
		}
	}
	return "", "", errDamaged
}

// identifierAt reads a length in decimal at a place in a symbol, and returns so many of the bytes after it, and their
// end. If there are none it returns "".
func identifierAt(symbol string, at int) (identifier string, end int) {
	size := 0
	for ; at < len(symbol) && '0' <= symbol[at] && symbol[at] <= '9'; at++ {
		size = min(size*10+int(symbol[at]-'0'), maxSize)
	}
	if at+size > len(symbol) {
		return "", 0
	}
	return symbol[at : at+size], at + size
}

// IsStandIn reports a symbol that a runtime without packed names has taken for the real one.
func IsStandIn(symbol string) bool { return len(symbol) == standInSize && symbol[0] == '?' }
