package debuginfo

import (
	"cmp"
	"debug/dwarf"
	"errors"
	"fmt"
	"slices"
)

// GNU extensions that debug/dwarf has no names for.
const (
	tagParameterPack     dwarf.Tag  = 0x4108
	tagTemplatePack      dwarf.Tag  = 0x4107
	tagGNUCallSite       dwarf.Tag  = 0x4109
	attrMIPSLinkageName  dwarf.Attr = 0x2007
	attrGNUVector        dwarf.Attr = 0x2107
	attrGNUSplitFileName dwarf.Attr = 0x2130
	attrGNULocationViews dwarf.Attr = 0x2137
)

// maxDepth bounds nesting and chains of references, which only damaged input makes endless.
const maxDepth = 1000

// die is a debugging information entry, in its place in the tree.
type die struct {
	*dwarf.Entry
	unit     *Unit
	parent   *die
	children []*die
}

func (b *Binary) readUnit(header unitHeader) (*Unit, error) {
	unit := &Unit{binary: b, version: header.version, types: map[*die]*Type{}, copies: map[dwarf.Offset][]*Function{}}
	reader := b.dwarf.Reader()
	reader.Seek(header.root)
	var open []*die
	for unit.root == nil || len(open) > 0 {
		entry, err := reader.Next()
		switch {
		case err != nil:
			return nil, err
		case entry == nil || (entry.Tag == 0 && unit.root == nil):
			return nil, errors.New("a unit is cut short")
		case len(open) > maxDepth:
			return nil, fmt.Errorf("entries are nested more than %d deep", maxDepth)
		case entry.Tag == 0:
			open = open[:len(open)-1]
		case unit.root != nil && (entry.Tag == dwarf.TagCallSite || entry.Tag == tagGNUCallSite):
			reader.SkipChildren()
		default:
			node := unit.add(entry, open)
			if entry.Children {
				open = append(open, node)
			}
		}
	}
	unit.readProducer()
	return unit, nil
}

func (u *Unit) add(entry *dwarf.Entry, open []*die) *die {
	node := &die{Entry: entry, unit: u}
	if len(open) == 0 {
		u.root = node
	} else {
		node.parent = open[len(open)-1]
		node.parent.children = append(node.parent.children, node)
	}
	u.dies = append(u.dies, node)
	u.bigEndian = u.bigEndian || (entry.Tag == dwarf.TagBaseType && isBigEndian(node))
	return node
}

func (u *Unit) find(offset dwarf.Offset) *die {
	i, ok := slices.BinarySearchFunc(u.dies, offset, func(d *die, offset dwarf.Offset) int { return cmp.Compare(d.Offset, offset) })
	if !ok {
		return nil
	}
	return u.dies[i]
}

func (d *die) has(attr dwarf.Attr) bool { return d.AttrField(attr) != nil }

func (d *die) hasCode() bool { return d.has(dwarf.AttrLowpc) || d.has(dwarf.AttrRanges) }

func (d *die) text(attr dwarf.Attr) string {
	text, _ := d.Val(attr).(string)
	return text
}

func (d *die) number(attr dwarf.Attr) uint64 {
	number, _ := d.Val(attr).(int64)
	return uint64(number)
}

// follow returns the entry that an attribute refers to, or nil.
func (d *die) follow(attr dwarf.Attr) *die {
	switch target := d.Val(attr).(type) {
	case dwarf.Offset:
		if local := d.unit.find(target); local != nil {
			return local
		}
		return d.unit.binary.entryAt(target)
	case uint64:
		if offset, ok := d.unit.binary.typeUnits[target]; ok {
			return d.unit.binary.entryAt(offset)
		}
	}
	return nil
}

// origin returns the entry that this one is an instance or the definition of, or nil.
func (d *die) origin() *die {
	if origin := d.follow(dwarf.AttrAbstractOrigin); origin != nil {
		return origin
	}
	return d.follow(dwarf.AttrSpecification)
}

// holder returns the entry from which this one has an attribute: itself or an origin. If there is none, it returns
// the last origin, which gives the attribute's zero value.
func (d *die) holder(attr dwarf.Attr) *die {
	for range maxDepth {
		if d.has(attr) {
			break
		}
		origin := d.origin()
		if origin == nil {
			break
		}
		d = origin
	}
	return d
}

// declaration returns the last origin.
func (d *die) declaration() *die { return d.holder(0) }

func (d *die) inherits(attr dwarf.Attr) bool { return d.holder(attr).has(attr) }

func (d *die) name() string { return d.holder(dwarf.AttrName).text(dwarf.AttrName) }

// symbol returns the linkage name, or else the plain name.
func (d *die) symbol() string {
	for _, attr := range [...]dwarf.Attr{dwarf.AttrLinkageName, attrMIPSLinkageName} {
		if symbol := d.holder(attr).text(attr); symbol != "" {
			return symbol
		}
	}
	return d.name()
}

func (d *die) position(fileAttr, lineAttr dwarf.Attr) Position {
	position := Position{Line: uint32(d.holder(lineAttr).number(lineAttr))}
	if holder := d.holder(fileAttr); holder.has(fileAttr) {
		position.File = holder.unit.fileName(holder.number(fileAttr))
	}
	return position
}
