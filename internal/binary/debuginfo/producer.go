package debuginfo

import (
	"debug/dwarf"
	"slices"
	"strconv"
	"strings"
)

const attrGNUAllCallSites dwarf.Attr = 0x2117

// RemedyForMerging tells the user what to do about [Build.MergesCalls].
const RemedyForMerging = "to prevent that, build with -fno-crossjumping -fno-tree-tail-merge"

// Build is how code was compiled, as far as that decides which of gcc's locations can be trusted.
type Build struct {
	Release int // gcc's major version, or 0
	// Optimised is false for -O0, where every variable has its own place in memory.
	Optimised bool
	// Tracked says that gcc followed variables through the optimiser.
	Tracked bool
	// MergesCalls says that gcc may have made one piece of code of the calls on several lines.
	MergesCalls bool
	// DropsParameters says that gcc may have removed the unused parameters of a function before it inlined that.
	DropsParameters bool
	// MicrosoftABI says that ms_abi is the default calling convention.
	MicrosoftABI bool
}

// Build returns how the function's code was compiled. Link-time optimisation puts functions of many files in one
// unit, and compiles each with the switches of its own file.
func (f *Function) Build() Build {
	unit, source := f.entry.unit, f.entry.declaration().unit
	if unit.isLinkTime() && source.lastSwitch("-") != "" {
		unit = source
	}
	if f.hasLists == nil {
		f.hasLists = new(hasLocationLists(f.entry))
	}
	build := unit.build
	build.DropsParameters = build.DropsParameters || f.entry.unit.isLinkTime()
	if unit.lastSwitch("-") != "" && !unit.optimises() {
		build.Optimised = *f.hasLists // by an attribute or a pragma
	}
	// gcc gives up on a function whose stack pointer it cannot follow. It then makes no lists, and describes no calls.
	build.Tracked = *f.hasLists || build.Tracked && build.Optimised && (f.entry.has(dwarf.AttrCallAllCalls) || f.entry.has(attrGNUAllCallSites))
	return build
}

func hasLocationLists(entry *die) bool {
	return isLocationList(entry) || slices.ContainsFunc(entry.children, hasLocationLists)
}

func isLocationList(entry *die) bool {
	field := entry.AttrField(dwarf.AttrLocation)
	return field != nil && (field.Class == dwarf.ClassLocListPtr || field.Class == dwarf.ClassLocList)
}

func (u *Unit) optimises() bool {
	level := u.lastSwitch("-O")
	return level != "" && level != "-O0" || u.isLinkTime()
}

// enables reports whether an optimisation that -O2 and -Os bring is on. Where no switches are recorded, it may be.
func (u *Unit) enables(optimisation string) bool {
	for _, option := range slices.Backward(u.switches) {
		if option == "-f"+optimisation || option == "-fno-"+optimisation {
			return option == "-f"+optimisation
		}
	}
	return u.lastSwitch("-") == "" || u.optimises() && !slices.Contains([]string{"-O", "-O1", "-Og"}, u.lastSwitch("-O"))
}

func (u *Unit) isLinkTime() bool { return slices.Contains(u.switches, "GIMPLE") }

// readProducer learns how the unit was compiled, from the switches that gcc records and from what it emitted.
func (u *Unit) readProducer() {
	u.switches = strings.Fields(u.root.text(dwarf.AttrProducer))
	optimised := u.optimises()
	u.described = u.lastSwitch("-g") != "" && !slices.Contains(u.switches, "-g1")
	for _, entry := range u.dies {
		u.described = u.described || entry.has(dwarf.AttrType) || entry.Tag == dwarf.TagFormalParameter
		optimised = optimised || isLocationList(entry)
	}
	// What a link-time unit describes by itself comes from files without -g, and lacks what decides how a class is passed.
	u.described = u.described && !u.isLinkTime()
	u.build = Build{
		Release:         u.release(),
		Optimised:       optimised,
		Tracked:         optimised && u.lastSwitch("-fno-var-tracking") == "",
		MergesCalls:     optimised && (u.enables("crossjumping") || u.enables("tree-tail-merge")),
		DropsParameters: optimised && (u.enables("ipa-sra") || u.enables("ipa-cp")),
		MicrosoftABI:    u.lastSwitch("-mabi=") == "-mabi=ms",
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
