package debuginfo

import (
	"debug/dwarf"
	"slices"
	"strconv"
	"strings"
)

// Build is how code was compiled, as far as that decides which of gcc's locations can be trusted.
type Build struct {
	Release int // gcc's major version, or 0
	// Optimised is false for -O0, where every variable has its own place in memory.
	Optimised bool
	// Tracked says that gcc followed variables through the optimiser.
	Tracked bool
	// MicrosoftABI says that ms_abi is the default calling convention.
	MicrosoftABI bool
}

// Build returns how the function's code was compiled. Link-time optimisation puts functions of many files in one
// unit, and compiles each with the switches of its own file.
func (f *Function) Build() Build {
	unit, source := f.entry.unit, f.entry.declaration().unit
	if unit.isLinkTime() && source.lastSwitch("-") != "" {
		return source.build
	}
	return unit.build
}

func (u *Unit) isLinkTime() bool { return slices.Contains(u.switches, "GIMPLE") }

// readProducer learns how the unit was compiled, from the switches that gcc records and from what it emitted.
func (u *Unit) readProducer() {
	u.switches = strings.Fields(u.root.text(dwarf.AttrProducer))
	level := u.lastSwitch("-O")
	optimised := level != "" && level != "-O0" || u.isLinkTime()
	u.described = u.lastSwitch("-g") != "" && !slices.Contains(u.switches, "-g1")
	for _, entry := range u.dies {
		u.described = u.described || entry.has(dwarf.AttrType) || entry.Tag == dwarf.TagFormalParameter
		if field := entry.AttrField(dwarf.AttrLocation); field != nil && field.Class == dwarf.ClassLocListPtr {
			optimised = true
		}
	}
	// What a link-time unit describes by itself comes from files without -g, and lacks what decides how a class is passed.
	u.described = u.described && !u.isLinkTime()
	u.build = Build{
		Release:      u.release(),
		Optimised:    optimised,
		Tracked:      optimised && u.lastSwitch("-fno-var-tracking") == "",
		MicrosoftABI: u.lastSwitch("-mabi=") == "-mabi=ms",
	}
}

// release reads a producer such as "GNU C17 14.2.0 -O2".
func (u *Unit) release() int {
	if len(u.switches) < 3 {
		return 0
	}
	major, _, _ := strings.Cut(u.switches[2], ".")
	release, _ := strconv.Atoi(major) // other compilers have none
	return release
}

func (u *Unit) lastSwitch(prefix string) string {
	for _, option := range slices.Backward(u.switches) {
		if strings.HasPrefix(option, prefix) {
			return option
		}
	}
	return ""
}
