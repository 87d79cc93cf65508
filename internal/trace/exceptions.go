package trace

import (
	"math"
	"strings"

	"cwrap/mangle"
)

// Exception returns the type of the exception that an Exit with Thrown was caused by. It comes from the file: escape it
// before it reaches a terminal.
func (t *Trace) Exception(exit *Event) string { return t.exceptions[exit.exception] }

// SawExceptions reports whether an exception has left any of the calls read so far.
func (t *Trace) SawExceptions() bool { return t.exceptions != nil }

// markThrown notes that an exception, whose type is mangled, is leaving the innermost call.
func (r *Reader) markThrown(s *stack, mangled string) {
	if len(s.frames) == 0 {
		return
	}
	if r.exceptions == nil {
		r.exceptions, r.exceptionIndexes = []string{"?"}, map[string]uint16{"": 0}
	}
	index, isKnown := r.exceptionIndexes[mangled]
	if !isKnown && len(r.exceptions) <= math.MaxUint16 {
		index = uint16(len(r.exceptions))
		r.exceptions, r.exceptionIndexes[mangled] = append(r.exceptions, typeName(mangled)), index
	}
	innermost := &s.frames[len(s.frames)-1]
	innermost.flags, innermost.exception = innermost.flags|Thrown, index
}

func typeName(mangled string) string {
	if name, ok := strings.CutPrefix(mangle.Full("_ZTS"+mangled), "typeinfo name for "); ok {
		return name
	}
	return mangled
}
