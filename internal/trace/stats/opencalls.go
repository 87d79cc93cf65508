package stats

import "time"

// openCalls follows one stack, and knows which calls are recursive. It has a small hash table of its
// own, since an array over all functions for each of many fibers would be too large, and a map too slow.
type openCalls struct {
	frames  []frame
	slots   []slot // open addressing; entries stay when their calls end
	used    int
	carried int // the frames, from the outermost, whose calls began in an earlier part
}

type frame struct {
	callees   time.Duration
	function  uint32
	outermost bool
}

type slot struct {
	function uint32
	taken    bool
	open     bool
}

const initialSlots = 16

func newOpenCalls() *openCalls { return &openCalls{slots: make([]slot, initialSlots)} }

func (o *openCalls) slot(function uint32) *slot {
	mask := uint64(len(o.slots) - 1)
	for i := uint64(function) * 0x9e3779b97f4a7c15 >> 32; ; i++ {
		if s := &o.slots[i&mask]; s.function == function || !s.taken {
			return s
		}
	}
}

func (o *openCalls) push(function uint32) {
	s := o.slot(function)
	if !s.taken {
		s = o.insert(function)
	}
	o.frames = append(o.frames, frame{function: function, outermost: !s.open})
	s.open = true
}

func (o *openCalls) insert(function uint32) *slot {
	o.used++
	if 4*o.used > len(o.slots) {
		old := o.slots
		o.slots = make([]slot, 2*len(old))
		for _, s := range old {
			if s.taken {
				*o.slot(s.function) = s
			}
		}
	}
	s := o.slot(function)
	*s = slot{function: function, taken: true}
	return s
}

// pop ends the innermost call. It returns the time in its callees, and whether it was its function's outermost.
func (o *openCalls) pop(duration time.Duration) (callees time.Duration, outermost bool) {
	depth := len(o.frames) - 1
	f := o.frames[depth]
	o.frames = o.frames[:depth]
	if depth > 0 {
		o.frames[depth-1].callees += duration
	}
	if f.outermost {
		o.slot(f.function).open = false
	}
	return f.callees, f.outermost
}

func (o *openCalls) innermost() uint32 {
	if len(o.frames) == 0 {
		return NoCaller
	}
	return o.frames[len(o.frames)-1].function
}
