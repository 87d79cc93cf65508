package driver

import (
	"slices"
	"strings"
)

// tuningFlags returns the flags for optimised code. The user's own choice of any of them stands.
func (j *job) tuningFlags(v variant) []string {
	if v.method == untraced || !j.cc1.optimises() {
		return nil
	}
	// gcc would merge the code of calls, and with it their arguments and calling lines.
	flags := []string{"-fno-crossjumping", "-fno-tree-tail-merge"}
	if !j.inlinesHooks(v) {
		return slices.DeleteFunc(flags, j.cc1.decides)
	}
	if j.hidesAddresses(v) {
		flags = append(flags,
			// Clones with other parameters would hide arguments from --args.
			"-fno-ipa-cp",
			"-fno-ipa-sra",
			// After comparing a register with a function's address, gcc puts the register in that function's marker.
			"-fno-devirtualize-speculatively",
		)
	}
	// What gcc hoists out of two branches then waits in a register across their markers, where it could have been an operand.
	flags = append(flags, "-fno-code-hoisting")
	// The inliner counts each marker as an instruction. These limits are -O2's, 6 and 15, with room for markers.
	// Markers also count against the unit's growth of 40%, and so at link time do the copies that plain ones keep.
	switch isO2 := j.cc1.lastWithPrefix("-O") == "-O2"; {
	case isO2 && j.keepsLTO(v):
		flags = append(flags, "--param=early-inlining-insns=10", "--param=max-inline-insns-auto=32", "--param=inline-unit-growth=100")
	case isO2 && j.cc1.isCXX(): // it has more layers of inlined calls, and grows much if they are inlined early
		flags = append(flags, "--param=early-inlining-insns=8", "--param=max-inline-insns-auto=24", "--param=inline-unit-growth=45")
	case isO2:
		flags = append(flags, "--param=early-inlining-insns=10", "--param=max-inline-insns-auto=22", "--param=inline-unit-growth=45")
	}
	flags = slices.DeleteFunc(flags, j.cc1.decides)
	// This one is no choice: gcc cannot tell markers apart by their outputs, and would merge two functions.
	return append(flags, "-fno-ipa-icf-functions")
}

// decides reports whether the user has set what flag sets, to any value.
func (c *cc1Command) decides(flag string) bool {
	if setting, isParam := strings.CutPrefix(flag, "--param="); isParam {
		name, _, _ := strings.Cut(setting, "=")
		return c.lastWithPrefix("-finline-limit") != "" || slices.ContainsFunc(c.values("--param"), func(given string) bool {
			return strings.HasPrefix(strings.ReplaceAll(given, "_", "-"), name+"=")
		})
	}
	return c.has(flag, strings.Replace(flag, "-fno-", "-f", 1))
}
