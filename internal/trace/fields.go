package trace

import "encoding/binary"

// fields reads varints and strings. Past the end of its data it yields zeros and sets short.
type fields struct {
	data  []byte
	short bool
}

func (f *fields) varint() uint64 {
	value, n := binary.Uvarint(f.data)
	if n <= 0 {
		f.data, f.short = nil, true
		return 0
	}
	f.data = f.data[n:]
	return value
}

func (f *fields) int() int { return int(int32(f.varint())) }

func (f *fields) take(n uint64) []byte {
	if n > uint64(len(f.data)) {
		f.data, f.short = nil, true
		return nil
	}
	taken := f.data[:n]
	f.data = f.data[n:]
	return taken
}

func (f *fields) string() string { return string(f.take(f.varint())) }

func (f *fields) fixed(size uint64) uint64 {
	var padded [8]byte
	copy(padded[:], f.take(size))
	return binary.LittleEndian.Uint64(padded[:])
}

func u32(data []byte, offset int) uint32 { return binary.LittleEndian.Uint32(data[offset:]) }
func u64(data []byte, offset int) uint64 { return binary.LittleEndian.Uint64(data[offset:]) }
