package ltounit

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"
	"strings"
)

// Catalog holds the units of one link. The process that reads gcc's inputs makes it, and those that compile the
// partitions each need a small share of it, so a unit is parsed only when asked for.
type Catalog struct {
	PlainInputs []string // the objects that cwrap did not compile
	HasHooks    bool     // some unit has hooks
	Settings    []string // of the units, each once

	// A function without hooks cannot name its unit. These find one for it.
	UnhookedParts map[string]string   // by a part of a function's name: the key of a unit that has it in Unhooked
	AnyHookless   string              // the key of a unit without hooks
	ByMainFile    map[string][]string // the keys of all units
	public        []string            // of the units that leave hooks out, sorted

	encoded map[string][]byte
	parsed  map[string]*Unit
}

// Encode returns a catalog as a series of entries, each a length and then fields. The first field says what it is.
func Encode(units []*Unit, plainInputs []string) (catalog []byte) {
	add := func(fields ...string) {
		text := strings.Join(fields, "\x00")
		catalog = append(binary.LittleEndian.AppendUint32(catalog, uint32(len(text))), text...)
	}
	public, settings := map[string]bool{}, map[string]bool{}
	for _, u := range units {
		add(u.fields()[1:]...)
		add("main", u.MainFile, u.Key)
		settings[u.Settings] = true
		for _, part := range u.Unhooked {
			add("unhooked", part, u.Key)
		}
		if u.IsHookless {
			add("hookless", u.Key)
		} else {
			add("hooked")
		}
		if u.IsHookless || len(u.Unhooked) > 0 {
			maps.Copy(public, u.Public)
		}
	}
	add(append([]string{"public"}, slices.Sorted(maps.Keys(public))...)...)
	add(append([]string{"settings"}, slices.Sorted(maps.Keys(settings))...)...)
	add(append([]string{"plain"}, plainInputs...)...)
	return catalog
}

// Open reads what Encode has made.
func Open(catalog []byte) *Catalog {
	c := &Catalog{UnhookedParts: map[string]string{}, ByMainFile: map[string][]string{}, encoded: map[string][]byte{}, parsed: map[string]*Unit{}}
	for len(catalog) >= 4 {
		size := min(int(binary.LittleEndian.Uint32(catalog)), len(catalog)-4)
		entry := catalog[4 : 4+size]
		catalog = catalog[4+size:]
		if rest, isUnit := bytes.CutPrefix(entry, []byte("key=")); isUnit {
			key, _, _ := bytes.Cut(rest, []byte{0})
			c.encoded[string(key)] = entry
			continue
		}
		fields := strings.Split(string(entry), "\x00")
		switch fields[0] {
		case "main":
			c.ByMainFile[fields[1]] = append(c.ByMainFile[fields[1]], fields[2])
		case "unhooked":
			c.UnhookedParts[fields[1]] = fields[2]
		case "hookless":
			c.AnyHookless = fields[1]
		case "hooked":
			c.HasHooks = true
		case "public":
			c.public = fields[1:]
		case "settings":
			c.Settings = fields[1:]
		case "plain":
			c.PlainInputs = fields[1:]
		}
	}
	return c
}

// IsPublic reports a symbol that is not static in a unit that leaves hooks out.
func (c *Catalog) IsPublic(symbol string) bool {
	_, found := slices.BinarySearch(c.public, symbol)
	return found
}

// Unit returns the unit with a key, or nil.
func (c *Catalog) Unit(key string) *Unit {
	if entry := c.encoded[key]; entry != nil && c.parsed[key] == nil {
		c.parsed[key] = parseFields(string(entry))
	}
	return c.parsed[key]
}
