package trace

import (
	"encoding/binary"

	"cwrap/internal/base/cursor"
	"cwrap/internal/format/layout"
	"cwrap/internal/format/wire"
)

// BuildGap is a part of a program whose calls are missing from traces because of how it was built.
type BuildGap struct {
	Binary           string // the path of the executable or library
	layout.BuildNote        // without a file, it is about the whole binary
}

// AddGaps records all the gaps of the traced programs, which may be none.
func (rec *Recording) AddGaps(gaps []BuildGap) error {
	content := binary.AppendUvarint(nil, uint64(len(gaps)))
	for _, gap := range gaps {
		for _, text := range []string{gap.Binary, string(gap.Reason), gap.File, gap.Function} {
			content = append(binary.AppendUvarint(content, uint64(len(text))), text...)
		}
	}
	_, err := rec.addChunk(wire.KindGaps, content)
	return err
}

func (r *Reader) addGaps(_ chunk, f *cursor.Cursor) {
	for range f.Uvarint() {
		gap := BuildGap{f.Text(), layout.BuildNote{Reason: layout.Reason(f.Text()), File: f.Text(), Function: f.Text()}}
		if f.Failed() {
			return
		}
		r.Gaps = append(r.Gaps, gap)
	}
	r.GapsKnown = !f.Failed()
}
