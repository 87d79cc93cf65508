package ltounit

import (
	"bytes"
	"encoding/binary"
	"strings"
)

// Catalog holds the units of one link. The process that reads gcc's inputs makes it, and those that compile the
// partitions each need a small share of it, so a unit is parsed only when asked for.
type Catalog struct {
	encoded map[string][]byte
	parsed  map[string]*Unit
	// WithUnhooked has the units that leave some functions without hooks. Those cannot name their unit.
	WithUnhooked []*Unit
	// PlainInputs has the objects that cwrap did not compile.
	PlainInputs []string
}

const plainInput = "plain="

// Append adds to the encoded form of a catalog what Read has returned for an input.
func Append(catalog []byte, input string, units []*Unit) []byte {
	add := func(fields ...string) {
		text := strings.Join(fields, "\x00")
		catalog = append(binary.LittleEndian.AppendUint32(catalog, uint32(len(text))), text...)
	}
	for _, u := range units {
		add(u.fields()[1:]...)
	}
	if len(units) == 0 {
		add(plainInput + input)
	}
	return catalog
}

// Open reads what Append has made.
func Open(catalog []byte) *Catalog {
	c := &Catalog{encoded: map[string][]byte{}, parsed: map[string]*Unit{}}
	for len(catalog) >= 4 {
		size := min(int(binary.LittleEndian.Uint32(catalog)), len(catalog)-4)
		entry := catalog[4 : 4+size]
		catalog = catalog[4+size:]
		if input, isPlain := bytes.CutPrefix(entry, []byte(plainInput)); isPlain {
			c.PlainInputs = append(c.PlainInputs, string(input))
			continue
		}
		key, rest, _ := bytes.Cut(bytes.TrimPrefix(entry, []byte("key=")), []byte{0})
		c.encoded[string(key)] = entry
		if bytes.HasPrefix(rest, []byte("hookless=")) || bytes.HasPrefix(rest, []byte("unhooked=")) {
			c.WithUnhooked = append(c.WithUnhooked, c.Unit(string(key)))
		}
	}
	return c
}

// Len returns the number of units.
func (c *Catalog) Len() int { return len(c.encoded) }

// Unit returns the unit with a key, or nil.
func (c *Catalog) Unit(key string) *Unit {
	if entry := c.encoded[key]; entry != nil && c.parsed[key] == nil {
		c.parsed[key] = parseFields(string(entry))
	}
	return c.parsed[key]
}
