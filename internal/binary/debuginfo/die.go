package debuginfo

import "debug/dwarf"

// GNU extensions that debug/dwarf has no names for.
const (
	tagParameterPack     dwarf.Tag  = 0x4108
	tagTemplatePack      dwarf.Tag  = 0x4107
	tagGNUCallSite       dwarf.Tag  = 0x4109
	attrMIPSLinkageName  dwarf.Attr = 0x2007
	attrGNUVector        dwarf.Attr = 0x2107
	attrGNUSplitFileName dwarf.Attr = 0x2130
	attrGNUSplitID       dwarf.Attr = 0x2131
	attrGNURangesBase    dwarf.Attr = 0x2132
	attrGNUAddrBase      dwarf.Attr = 0x2133
	attrGNULocationViews dwarf.Attr = 0x2137
)

// maxDepth bounds nesting and chains of references, which only damaged input makes endless.
const maxDepth = 1000

// die is a debugging information entry, in its place in the tree.
type die struct {
	*dwarf.Entry
	unit     *Unit
	part     *part
	parent   *die
	children []*die
}

func (d *die) has(attr dwarf.Attr) bool { return d.AttrField(attr) != nil }

func (d *die) hasCode() bool { return d.has(dwarf.AttrLowpc) || d.has(dwarf.AttrRanges) }

func (d *die) text(attr dwarf.Attr) string { return textOf(d.Entry, attr) }

func (d *die) number(attr dwarf.Attr) uint64 { return numberOf(d.Entry, attr) }

func (d *die) ranges() []Range { return d.unit.binary.ranges(d.part, d.Entry) }

// follow returns the entry that an attribute refers to, or nil.
func (d *die) follow(attr dwarf.Attr) *die {
	switch target := d.Val(attr).(type) {
	case dwarf.Offset:
		if local := d.part.find(target); local != nil {
			return local
		}
		return d.unit.entryAt(d.part.store, target)
	case uint64:
		if offset, ok := d.part.store.typeUnits[target]; ok {
			return d.unit.entryAt(d.part.store, offset)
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
		position.File = holder.unit.fileName(holder.part, holder.number(fileAttr))
	}
	return position
}
