package aapcs

import (
	"slices"

	"cwrap/internal/binary/debuginfo"
)

// shape says whether a value travels in vector registers, one for each member. A value takes the greatest among its members.
type shape uint8

const (
	homogeneous shape = iota // up to four floats of one size, or short vectors of one size, without padding
	disputed                 // homogeneous for some languages or releases of gcc
	mixed
	unsure // the debug information does not settle it, or it has a type of SVE
)

const (
	mostMembers = 4
	// The walk gives up past this many types, since unions of unions double at each level.
	mostVisits = 10000
)

// members describes the innermost members of a value. Their size is 0 while none has been found.
type members struct {
	shape       shape
	count, size uint64
	areVectors  bool
}

// membersOf never returns the shape disputed.
func membersOf(t *debuginfo.Type) members {
	found := new(walker).walk(t)
	if found.shape == disputed && t.Size > 0 || found.shape == mixed && isFilledByVector(t) {
		found.shape = unsure
	}
	return found
}

// isFilledByVector finds a short vector or a complex number that takes all of a struct's room. gcc then looks no further,
// though an array of length 0 beside it makes the struct mixed by the standard.
func isFilledByVector(t *debuginfo.Type) bool {
	switch t = t.Underlying(); t.Kind {
	case debuginfo.Vector, debuginfo.Complex:
		return new(walker).walk(t).shape == homogeneous
	case debuginfo.Array:
		return t.Count == 1 && isFilledByVector(t.Target)
	case debuginfo.Struct:
		filling := slices.IndexFunc(t.Fields, func(f debuginfo.Field) bool { return f.Type.Size == t.Size && !f.Type.IsEmpty() })
		return filling >= 0 && isFilledByVector(t.Fields[filling].Type)
	}
	return false
}

type walker struct{ visits int }

func (w *walker) walk(t *debuginfo.Type) (found members) {
	t = t.Underlying()
	if w.visits++; w.visits > mostVisits || t.Incomplete {
		return members{shape: unsure}
	}
	switch t.Kind {
	case debuginfo.Float:
		return members{count: 1, size: t.Size}
	case debuginfo.OddFloat:
		return members{shape: disputed, count: 1, size: t.Size}
	case debuginfo.Vector:
		return vectorMembers(t)
	case debuginfo.Complex, debuginfo.Array:
		found = w.walk(t.Target)
		found.count *= t.Count
		if t.Count == 0 {
			found.shape = max(found.shape, disputed)
		}
	case debuginfo.Struct, debuginfo.Union:
		found = w.walkFields(t)
	case debuginfo.Unknown, debuginfo.Void, debuginfo.Code:
		return members{shape: unsure}
	default:
		return members{shape: mixed}
	}
	if found.count > mostMembers || found.count*found.size != t.Size {
		found.shape = max(found.shape, mixed)
	}
	return found
}

func vectorMembers(t *debuginfo.Type) members {
	switch {
	case t.Size == wordSize || t.Size == pairSize:
		return members{count: 1, size: t.Size, areVectors: true}
	case t.Size < wordSize && new(walker).walk(t.Target).shape != mixed: // gcc has rules of its own for these floats
		return members{shape: unsure}
	}
	return members{shape: mixed}
}

func (w *walker) walkFields(t *debuginfo.Type) (all members) {
	for _, field := range t.Fields {
		if t.Kind == debuginfo.Struct && field.Type.Underlying().IsRecord() && field.Type.IsEmpty() && field.Type.Size > 0 {
			continue // if it takes room, that shows as padding
		}
		next := w.walk(field.Type)
		all.shape = max(all.shape, next.shape)
		if all.size == 0 {
			all.size, all.areVectors = next.size, next.areVectors
		} else if next.size != 0 && (next.size != all.size || next.areVectors != all.areVectors) {
			all.shape = max(all.shape, mixed)
		}
		if t.Kind == debuginfo.Union {
			all.count = max(all.count, next.count)
		} else {
			all.count += next.count
		}
	}
	return all
}
