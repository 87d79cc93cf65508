package trace

import "bytes"

// PackInSegmentsOf is Pack with segments of about so many events, so that tests need no large traces.
func PackInSegmentsOf(size int, recorded []byte) ([]byte, error) {
	r := newReader(bytes.NewReader(recorded), int64(len(recorded)))
	r.prepareToPack()
	if err := r.indexRecorded(); err != nil {
		return nil, err
	}
	var packed bytes.Buffer
	p := newPacker(r, &packed)
	p.segments.size = size
	err := p.finish(r.Next, func(*Reader) {})
	return packed.Bytes(), err
}
