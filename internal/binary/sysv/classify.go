package sysv

import (
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
)

// class is the class of an eightbyte, as section 3.2.3 of the System V x86-64 psABI has them.
type class uint8

const (
	noClass class = iota // padding
	integer
	sse
	sseUp
	x87
	x87Up
	memory
	unsure // the debug information does not settle it
)

// classes holds the classes of a value of up to two eightbytes. If one is memory or unsure, both are.
type classes [2]class

func (c classes) has(wanted class) bool { return c[0] == wanted || c[1] == wanted }

// Classification gives up past this many members, since unions of unions double at each level.
const maxMembers = 10000

type classifier struct {
	classes
	members  int
	hasHoles bool // there is room that no member explains
}

func classify(t *debuginfo.Type) classes {
	t = t.Underlying()
	switch {
	case t.Kind == debuginfo.Unknown || t.Incomplete:
		return classes{unsure, unsure}
	case t.IsEmpty() && (t.Size == 0 || t.Size > 16):
		return classes{}
	case t.Size > 16 && isWideVector(t):
		return classes{unsure, unsure} // in a register or not, as AVX was on for this function or not
	case t.Size > 16:
		return classes{memory, memory}
	}
	var c classifier
	c.add(t, 0)
	return c.finish(t.Size)
}

func isWideVector(t *debuginfo.Type) bool {
	t = t.Underlying()
	switch t.Kind {
	case debuginfo.Vector, debuginfo.Unknown:
		return true
	case debuginfo.Array:
		return t.Count == 1 && isWideVector(t.Target)
	}
	i := slices.IndexFunc(t.Fields, func(f debuginfo.Field) bool { return f.Type.Size == t.Size })
	return i >= 0 && isWideVector(t.Fields[i].Type)
}

func (c *classifier) add(t *debuginfo.Type, offset uint64) {
	t = t.Underlying()
	c.members++
	if c.members > maxMembers || t.Incomplete {
		c.merge(0, unsure)
		return
	}
	switch t.Kind {
	case debuginfo.Struct, debuginfo.Union:
		// Merging is not associative: a member is classified whole before it joins the others.
		outer := c.classes
		c.classes = classes{}
		c.addFields(t, offset)
		inner := c.postMerge()
		c.classes = outer
		c.merge(0, inner[0])
		c.merge(8, inner[1])
	case debuginfo.Array:
		c.addArray(t, offset)
	case debuginfo.Complex:
		c.add(t.Target, offset)
		c.add(t.Target, offset+t.Target.Size)
	default:
		low, high := scalarClasses(t)
		if offset%t.Align != 0 {
			low = memory
		}
		c.merge(offset, low)
		if t.Size > 8 {
			c.merge(offset+8, high)
		}
	}
}

// addArray does as gcc: it repeats the classes of the first element over the eightbytes that the array touches.
// An array of length 0 touches one if it starts inside it.
func (c *classifier) addArray(t *debuginfo.Type, offset uint64) {
	eightbytes := func(size uint64) uint64 { return min(placement.AlignUp(offset%8+size, 8)/8, 2) }
	if t.Flexible || eightbytes(t.Size) == 0 {
		return
	}
	outer := c.classes
	c.classes = classes{}
	c.add(t.Target, offset)
	element := c.postMerge()
	c.classes = outer
	first, period := offset/8, max(eightbytes(t.Target.Size), 1)
	for i := range eightbytes(t.Size) {
		c.merge(8*(first+i), element[min(first+i%period, 1)])
	}
}

func scalarClasses(t *debuginfo.Type) (low, high class) {
	switch t.Kind {
	case debuginfo.Float, debuginfo.OddFloat:
		return sse, sseUp
	case debuginfo.X87:
		return x87, x87Up
	case debuginfo.Vector:
		if t.Size < 8 || t.Count == 1 { // gcc has rules of its own for these
			return unsure, unsure
		}
		return sse, sseUp
	case debuginfo.Unknown, debuginfo.Void, debuginfo.Code:
		return unsure, unsure
	}
	return integer, integer
}

func (c *classifier) addFields(t *debuginfo.Type, offset uint64) {
	end := uint64(0)
	for _, field := range t.Fields {
		if field.BitSize == 0 {
			c.hasHoles = c.hasHoles || field.Offset() > placement.AlignUp(end, max(field.Type.Align, field.Align))
			end = max(end, field.Offset()+field.Type.Size)
			c.add(field.Type, offset+field.Offset())
			continue
		}
		last := (field.BitOffset + field.BitSize - 1) / 8
		end = max(end, last+1)
		c.merge(offset+field.Offset(), integer)
		c.merge(offset+last, integer)
	}
	c.hasHoles = c.hasHoles || t.Size > placement.AlignUp(max(end, 1), t.Align)
}

func (c *classifier) merge(offset uint64, added class) {
	if offset >= 16 {
		offset, added = 0, unsure
	}
	old := &c.classes[offset/8]
	switch {
	case *old == added || added == noClass:
	case *old == noClass || *old >= memory || added >= memory:
		*old = max(*old, added)
	case *old == integer || added == integer:
		*old = integer
	case *old >= x87 || added >= x87:
		*old = memory
	default:
		*old = sse
	}
}

// postMerge applies the psABI's rules for after the merge.
func (c classes) postMerge() classes {
	low, high := c[0], c[1]
	switch {
	case low == unsure || high == unsure:
		return classes{unsure, unsure}
	case low == memory || high == memory || (high == x87Up && low != x87):
		return classes{memory, memory}
	case high == sseUp && low != sse:
		return classes{low, sse}
	}
	return c
}

func (c *classifier) finish(size uint64) classes {
	found := c.postMerge()
	allInteger := found[0] == integer && (size <= 8 || found[1] == integer)
	if c.hasHoles && found[0] < memory && !allInteger {
		// A bit-field without a name is not in the debug information, yet makes its eightbyte an integer.
		return classes{unsure, unsure}
	}
	return found
}
