package driver

import (
	"bytes"
	"slices"
	"strings"
)

// The plain marker, `# cwrap enter SYMBOL`, has the function's address as an input. That makes gcc keep and optimise
// a copy of every function, and stops it from inlining those that are called once, which was most of the cost of
// hooks. gcc does not count an output as taking the address, so where it can, a hook claims to write to its
// function instead, and gives `# cwrap enter at 1+SYMBOL(%rip)`. With an offset, gcc keeps
// the symbol in the operand even inside a loop.
//
// That works only for a function that gcc reaches without a register. In C the hook asks: comparing the address
// with an undefined function's is constant just for functions bound in this file. C++ has most to gain from inline
// functions, which fail that test, so there every hook uses the output, and the assembly is checked afterwards.
func (j *job) hooksHeader(v variant) string {
	switch {
	case !j.hidesAddresses(v):
		return "cwrap_hooks.h"
	case j.cc1.isCXX():
		return "cwrap_hooks_cxx.h"
	}
	return "cwrap_hooks_c.h"
}

func (j *job) hidesAddresses(v variant) bool {
	if v.method != inlineHooks || v.takesAddresses || !j.cc1.inlines() || j.cc1.has("-mcmodel=large") {
		return false
	}
	// In a shared library, and among libstdc++'s templates, most C++ files would fail the check.
	isPIC := slices.Contains([]string{"-fpic", "-fPIC"}, j.cc1.last("-fpic", "-fPIC", "-fpie", "-fPIE", "-fno-pic", "-fno-PIC").flag)
	return !j.cc1.isCXX() || !isPIC && !j.settings.systemHeaders && j.source != ""
}

// markersNameFunctions checks that each marker with an output has a symbol there. A register would have been loaded
// with the address of a function that may not exist.
func markersNameFunctions(assembly []byte) bool {
	for {
		var found bool
		if _, assembly, found = bytes.Cut(assembly, []byte("\t# cwrap e")); !found {
			return true
		}
		line, _, _ := bytes.Cut(assembly, []byte("\n"))
		line, _, _ = bytes.Cut(line, []byte("\t#"))
		_, place, hasOutput := bytes.Cut(line, []byte(" at "))
		direct := bytes.HasSuffix(place, []byte("(%rip)")) || bytes.HasSuffix(place, []byte("[rip+1]"))
		if hasOutput && (!direct || bytes.ContainsAny(place, "@$")) {
			return false
		}
	}
}

func (c *cc1Command) isCXX() bool {
	return strings.HasSuffix(c.program, "cc1plus")
}
