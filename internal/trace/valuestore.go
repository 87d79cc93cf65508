package trace

import (
	"encoding/binary"
	"unsafe"

	"cwrap/internal/format/wire"
)

// valueStore holds the details of Values events in slabs, since with --args most calls have two.
type valueStore struct {
	details []Detail
	text    []byte // strings point into it, so it is only appended to
}

func (s *valueStore) keep(entry uint64, captured []byte) *Detail {
	const textSlab = 8 << 10
	if len(s.details) == cap(s.details) {
		s.details = make([]Detail, 0, batchSize)
	}
	if len(s.text)+len(captured) >= cap(s.text) {
		s.text = make([]byte, 0, max(textSlab, min(2*cap(s.text), 4*textSlab)))
	}
	start := len(s.text)
	s.text, s.details = append(s.text, captured...), s.details[:len(s.details)+1]
	d := &s.details[len(s.details)-1]
	d.PlanEntry, d.Text = entry, unsafe.String(unsafe.SliceData(s.text[start:]), len(captured))
	return d
}

// recycle is for the packer, which is done with a batch's values when it asks for the next.
func (s *valueStore) recycle() { s.details, s.text = s.details[:0], s.text[:0] }

// shortValues decodes a values operation with a short length. The size is 0 for any other event, and for one that is
// cut off or makes no sense.
func shortValues(data []byte) (entry uint64, captured []byte, size int) {
	units := int(data[1])
	size = 2 + 2*units
	if data[0] != wire.OpValues<<wire.OpShift || units == wire.OpLongLength || size > len(data) || endsInZeros(data, size) {
		return 0, nil, 0
	}
	entry, entrySize := binary.Uvarint(data[2:size])
	if entrySize <= 0 {
		return 0, nil, 0
	}
	length, lengthSize := binary.Uvarint(data[2+entrySize : size])
	start := 2 + entrySize + lengthSize
	if lengthSize <= 0 || length > uint64(size-start) {
		return 0, nil, 0
	}
	return entry, data[start : start+int(length)], size
}
