package driver

import (
	"slices"
	"strings"
)

// The plain marker, `# cwrap enter SYMBOL`, has the function's address as an input. That makes gcc keep and optimise
// a copy of every function, and stops it from inlining those that are called once, which was most of the cost of
// hooks. gcc does not count an output as taking the address, so where it can, a hook claims to write to its
// function instead, and gives `# cwrap enter at 1+SYMBOL(%rip)`. Where gcc puts that address into a register, the
// rewriter's dataflow follows it. The constraint allows a register, which cannot hold an array, since gcc does count
// a pure "m" as taking the address.
//
// That pays only for a function that gcc reaches directly. In C the hook asks: comparing the address with an
// undefined function's is constant just for functions bound in this file. C++ has most to gain from inline
// functions, which fail that test, so there every hook uses the output.
func (j *job) hookDefinitions(v variant) string {
	switch {
	case v.method != inlineHooks || j.cc1.enabled("test-coverage") && !j.keepsLTO(v):
		return ""
	case j.keepsLTO(v):
		text := withoutComments(embedded("c/include/cwrap_hooks_unit.h"))
		if !j.cc1.enabled("test-coverage") {
			text += strings.ReplaceAll(embedded("c/include/cwrap_hooks.h"), `%p0"`, `%p0 # unit @UNIT@"`)
		}
		return strings.ReplaceAll(text, "@UNIT@", j.unitKey().String())
	case !j.hidesAddresses(v):
		return embedded("c/include/cwrap_hooks.h")
	case j.cc1.isCXX():
		return embedded("c/include/cwrap_hooks_cxx.h")
	}
	return embedded("c/include/cwrap_hooks_c.h")
}

// hidesAddresses is false for link-time optimisation, whose code must also link without the rewriter.
func (j *job) hidesAddresses(v variant) bool {
	const firstWithArrayOutputs = 11 // gcc 10 crashes on one of unknown size
	if !j.gcc.target.hidesAddresses || !j.inlinesHooks(v) || j.keepsLTO(v) || j.cc1.has("-mcmodel=large") || j.gcc.major() < firstWithArrayOutputs {
		return false
	}
	// In a shared library, and among libstdc++'s templates, gcc would load most addresses from the GOT.
	isPIC := slices.Contains([]string{"-fpic", "-fPIC"}, j.cc1.last("-fpic", "-fPIC", "-fpie", "-fPIE", "-fno-pic", "-fno-PIC").flag)
	return !j.cc1.isCXX() || !isPIC && !j.settings.systemHeaders
}
