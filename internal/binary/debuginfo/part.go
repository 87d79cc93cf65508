package debuginfo

import (
	"cmp"
	"debug/dwarf"
	"fmt"
	"slices"

	"cwrap/internal/base/cursor"
)

// part is what DWARF calls a unit. A [Unit] is made of its own part, and of those that it shares with other units:
// type units, and the partial units of dwz. Shared parts do not say how they were compiled, so each Unit reads them anew.
type part struct {
	*header
	bases       bases
	top         *dwarf.Entry
	skeleton    *part // for a split unit, its stand-in in the binary
	lacksShared bool  // it refers into a shared file that is not at hand

	dies       []*die // by offset
	files      []string
	filesKnown bool
}

// bases are what a part's indexes and offsets count from.
type bases struct {
	code                                  uint64
	addresses, strings, locations, ranges uint64
}

// openPart reads the top entry of a part. The skeleton is nil unless the part is in a .dwo or .dwp file.
func openPart(h *header, skeleton *part) (*part, error) {
	p := &part{header: h, skeleton: skeleton}
	if skeleton != nil {
		p.bases = skeleton.bases
		p.bases.strings, p.bases.locations, p.bases.ranges = 0, 0, numberOf(skeleton.top, attrGNURangesBase)
		if h.version >= 5 { // each table follows its header
			p.bases.strings, p.bases.locations, p.bases.ranges = 2*h.offsetSize, 2*h.offsetSize+4, 2*h.offsetSize+4
		}
	} else if top, _ := p.newDecoder().next(); top != nil { // the entry can use a base before it gives it
		p.bases = bases{
			addresses: cmp.Or(numberOf(top, dwarf.AttrAddrBase), numberOf(top, attrGNUAddrBase)),
			strings:   numberOf(top, dwarf.AttrStrOffsetsBase),
			locations: numberOf(top, dwarf.AttrLoclistsBase),
			ranges:    numberOf(top, dwarf.AttrRnglistsBase),
		}
	}
	var err error
	if p.top, err = p.newDecoder().next(); err != nil {
		return nil, err
	} else if p.top == nil {
		return nil, errCutShort
	}
	if skeleton == nil {
		p.bases.code, _ = p.top.Val(dwarf.AttrLowpc).(uint64)
	}
	return p, nil
}

func textOf(entry *dwarf.Entry, attr dwarf.Attr) string {
	text, _ := entry.Val(attr).(string)
	return text
}

func numberOf(entry *dwarf.Entry, attr dwarf.Attr) uint64 {
	number, _ := entry.Val(attr).(int64)
	return uint64(number)
}

// isShared tells a store of types and declarations from the part that describes a source file.
func (p *part) isShared() bool {
	return p.top.Tag != dwarf.TagCompileUnit && p.top.Tag != dwarf.TagSkeletonUnit
}

// readEntries builds the tree of a part for a unit, without call sites.
func (p *part) readEntries(unit *Unit) error {
	entries := p.newDecoder()
	var open []*die
	for skipped := 0; len(p.dies) == 0 || len(open) > 0; {
		entry, err := entries.next()
		switch {
		case err != nil:
			return err
		case len(open) > maxDepth:
			return fmt.Errorf("entries are nested more than %d deep", maxDepth)
		case entry == nil && skipped > 0:
			skipped--
		case entry == nil:
			open = open[:len(open)-1]
		case skipped > 0 || (len(open) > 0 && (entry.Tag == dwarf.TagCallSite || entry.Tag == tagGNUCallSite)):
			if entry.Children {
				skipped++
			}
		default:
			node := &die{Entry: entry, unit: unit, part: p}
			if len(open) > 0 {
				node.parent = open[len(open)-1]
				node.parent.children = append(node.parent.children, node)
			}
			if entry.Children {
				open = append(open, node)
			}
			p.dies = append(p.dies, node)
		}
	}
	return nil
}

func (p *part) find(offset dwarf.Offset) *die {
	i, ok := slices.BinarySearchFunc(p.dies, offset, func(d *die, offset dwarf.Offset) int { return cmp.Compare(d.Offset, offset) })
	if !ok {
		return nil
	}
	return p.dies[i]
}

// inBinary returns the part that has this one's addresses and lines.
func (p *part) inBinary() *part { return cmp.Or(p.skeleton, p) }

// addressAt reads from the table of addresses. Past its end there is 0, which is no code or data.
func (p *part) addressAt(index uint64) uint64 {
	return cursor.At(p.inBinary().sections["addr"], p.bases.addresses+8*index).Uint(8)
}
