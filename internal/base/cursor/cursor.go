// Package cursor reads little-endian binary data that may be damaged.
package cursor

import (
	"bytes"
	"encoding/binary"
)

// Cursor consumes a byte slice. After the first read past the end, all reads return zero and Failed is true,
// so a decoder checks once, when it is done.
type Cursor struct {
	data   []byte
	at     int
	failed bool
}

// At returns a cursor at an offset in data.
func At(data []byte, offset uint64) *Cursor {
	c := &Cursor{data: data}
	c.Bytes(offset)
	return c
}

// New returns a cursor at the start of data.
func New(data []byte) *Cursor { return &Cursor{data: data} }

// Failed reports whether a read went past the end, or Fail was called.
func (c *Cursor) Failed() bool { return c.failed }

// Fail marks the data as damaged.
func (c *Cursor) Fail() { c.failed, c.at = true, len(c.data) }

// More reports whether bytes are left.
func (c *Cursor) More() bool { return c.at < len(c.data) }

// Left returns how many bytes are left.
func (c *Cursor) Left() uint64 { return uint64(len(c.data) - c.at) }

// Offset returns how many bytes lie before the cursor.
func (c *Cursor) Offset() uint64 { return uint64(c.at) }

// Bytes returns the next n bytes, without copying them.
func (c *Cursor) Bytes(n uint64) []byte {
	if n > uint64(len(c.data)-c.at) {
		c.Fail()
		return nil
	}
	c.at += int(n)
	return c.data[c.at-int(n) : c.at : c.at]
}

// Rest returns all that is left.
func (c *Cursor) Rest() []byte { return c.Bytes(c.Left()) }

// Byte reads one byte.
func (c *Cursor) Byte() byte { return byte(c.Uint(1)) }

// Uint reads an unsigned number of at most 8 bytes.
func (c *Cursor) Uint(size uint64) uint64 {
	var word [8]byte
	copy(word[:], c.Bytes(size))
	return binary.LittleEndian.Uint64(word[:])
}

// Int reads a signed number of 1 to 8 bytes.
func (c *Cursor) Int(size uint64) int64 {
	unused := 64 - 8*size
	return int64(c.Uint(size)<<unused) >> unused
}

// Uvarint reads an unsigned LEB128 number, and fails on one of more than 64 bits.
func (c *Cursor) Uvarint() uint64 {
	value, size := binary.Uvarint(c.data[c.at:])
	if size <= 0 {
		c.Fail()
		return 0
	}
	c.at += size
	return value
}

// Text reads a length as Uvarint does, and a string of that many bytes.
func (c *Cursor) Text() string { return string(c.Bytes(c.Uvarint())) }

// ULEB reads an unsigned LEB128 number as DWARF has them: it may be padded, and bits past 64 are dropped.
func (c *Cursor) ULEB() uint64 {
	value, _ := c.leb()
	return value
}

// SLEB reads a signed LEB128 number.
func (c *Cursor) SLEB() int64 {
	value, bits := c.leb()
	unused := 64 - min(bits, 64)
	return int64(value<<unused) >> unused
}

func (c *Cursor) leb() (value uint64, bits uint) {
	for {
		next := c.Byte()
		value |= uint64(next&0x7f) << bits
		bits += 7
		if next < 0x80 {
			return value, bits
		}
	}
}

// Block reads an unsigned LEB128 length and that many bytes.
func (c *Cursor) Block() []byte { return c.Bytes(c.ULEB()) }

// CString reads a string and the NUL that ends it.
func (c *Cursor) CString() string {
	length := bytes.IndexByte(c.data[c.at:], 0)
	if length < 0 {
		c.Fail()
		return ""
	}
	return string(c.Bytes(uint64(length) + 1)[:length])
}

// AppendSLEB appends what SLEB reads.
func AppendSLEB(data []byte, value int64) []byte {
	for value < -64 || value > 63 {
		data = append(data, byte(value)|0x80)
		value >>= 7
	}
	return append(data, byte(value)&0x7f)
}
