package stats

import "time"

// openCalls follows one stack, and knows which calls are recursive. An array over all functions is fastest for that,
// but too large for each of many fibers. Those get a small hash table of their own, since a map would be too slow.
type openCalls struct {
	frames  []frame
	isOpen  []bool // by function; nil if slots stand in for it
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

// stacksWithArrays is how many get the fast way, of those that have open calls at one time.
const stacksWithArrays = 32

// newOpenCalls counts in made.
func newOpenCalls(made *int) *openCalls {
	if *made++; *made <= stacksWithArrays {
		return &openCalls{isOpen: []bool{}}
	}
	return &openCalls{slots: make([]slot, initialSlots)}
}

func (o *openCalls) slot(function uint32) *slot {
	mask := uint64(len(o.slots) - 1)
	for i := uint64(function) * 0x9e3779b97f4a7c15 >> 32; ; i++ {
		if s := &o.slots[i&mask]; s.function == function || !s.taken {
			return s
		}
	}
}

// openMark returns the place that says whether a function has an open call.
func (o *openCalls) openMark(function uint32) *bool {
	if o.isOpen != nil {
		if int(function) >= len(o.isOpen) {
			o.isOpen = Extend(o.isOpen, int(function)+1)
		}
		return &o.isOpen[function]
	}
	s := o.slot(function)
	if !s.taken {
		s = o.insert(function)
	}
	return &s.open
}

func (o *openCalls) push(function uint32) {
	isOpen := o.openMark(function)
	o.frames = append(o.frames, frame{function: function, outermost: !*isOpen})
	*isOpen = true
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
		*o.openMark(f.function) = false
	}
	return f.callees, f.outermost
}

func (o *openCalls) innermost() uint32 {
	if len(o.frames) == 0 {
		return NoCaller
	}
	return o.frames[len(o.frames)-1].function
}
