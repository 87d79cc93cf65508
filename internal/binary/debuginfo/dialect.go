package debuginfo

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Dialect is how a compiler and its switches depart from gcc's usual calling convention.
type Dialect struct {
	StructsInMemory bool // -fpcc-struct-return
	OldClasses      bool // an -fabi-version that passes empty classes, or those that cannot be copied, in another way
	NoSSE, NoX87    bool
	CallsInPrologue bool // to a profiler, or to code that saves registers
	NotGCC          bool
	Unrecorded      bool // -gno-record-gcc-switches hides all of the above
}

// Dialect returns the rules by which the function was compiled, or is called.
func (f *Function) Dialect() Dialect {
	source := f.entry.declaration().unit // link-time optimisation keeps each file's switches
	const firstWithTodaysClasses = 13
	version := source.numberOfSwitch("-fabi-version=")
	integersOnly := source.lastOf("-mgeneral-regs-only") != ""
	return Dialect{
		StructsInMemory: source.lastOf("-fpcc-struct-return", "-freg-struct-return") == "-fpcc-struct-return",
		OldClasses:      !source.isC() && version > 0 && version < firstWithTodaysClasses,
		NoSSE:           integersOnly || source.lastOf("-mno-sse", "-msse") == "-mno-sse",
		NoX87:           integersOnly || source.lastOf("-mno-80387", "-msoft-float", "-mno-fp-ret-in-387") != "",
		CallsInPrologue: source.lastOf("-mcall-ms2sysv-xlogues", "-p", "-pg") != "",
		NotGCC:          source.lastOf("GNU") == "",
		Unrecorded:      source.lastOf("GNU") != "" && source.lastSwitch("-") == "",
	}
}

// lastOf returns the one among some switches that was given last, or "".
func (u *Unit) lastOf(switches ...string) string {
	for _, given := range slices.Backward(u.switches) {
		if slices.Contains(switches, given) {
			return given
		}
	}
	return ""
}

// numberOfSwitch returns 0 if the switch was not given.
func (u *Unit) numberOfSwitch(prefix string) uint64 {
	number, _ := strconv.ParseUint(strings.TrimPrefix(u.lastSwitch(prefix), prefix), 10, 32)
	return number
}

// maxFieldAlign returns the limit that -fpack-struct sets.
func (u *Unit) maxFieldAlign() uint64 {
	if u.lastSwitch("-fpack-struct") == "" {
		return math.MaxUint64
	}
	return max(u.numberOfSwitch("-fpack-struct="), 1)
}

// omitsDefaulted reports whether a member that is "= default" or "= delete" looks like one with a body.
func (u *Unit) omitsDefaulted() bool {
	return u.version < 5 && u.lastOf("-gstrict-dwarf", "-gno-strict-dwarf") == "-gstrict-dwarf"
}
