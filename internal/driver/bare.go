package driver

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// CompilerFor returns the compiler that is meant where a tool has kept only the first word of CC="cwrap gcc", as
// CMake does for assembly. It returns "" unless args can only be gcc's, and the compiler is beyond doubt.
func CompilerFor(args []string) string {
	isCompiler := func(arg string) bool {
		return !strings.HasPrefix(arg, "-") && isCompilerName(filepath.Base(arg)) && !isRegular(arg)
	}
	if len(args) == 0 || !startsGCCArguments(args[0]) || slices.ContainsFunc(args, isCompiler) {
		return ""
	}
	switch {
	case hasSource(args, ".cc", ".cpp", ".cxx", ".c++", ".C", ".ii"):
		return wrappedIn("CXX")
	case hasSource(args, ".c", ".i"):
		return wrappedIn("CC")
	case hasSource(args, ".s", ".S", ".sx"):
		// If the build meant a cross compiler, this one refuses the instructions.
		if name := wrappedIn("CC"); name != "" {
			return name
		}
		return "gcc"
	}
	return ""
}

// startsGCCArguments reports whether a first argument is an option or an input file, and not a command or a request for help.
func startsGCCArguments(arg string) bool {
	if strings.HasPrefix(arg, "-") {
		return arg != "--help" && arg != "-h"
	}
	return filepath.Ext(arg) != "" && isRegular(arg) && !isExecutable(arg)
}

func hasSource(args []string, extensions ...string) bool {
	return slices.ContainsFunc(args, func(arg string) bool { return slices.Contains(extensions, filepath.Ext(arg)) && isRegular(arg) })
}

// wrappedIn returns the gcc of a variable whose value is `cwrap gcc`, or "".
func wrappedIn(variable string) string {
	if words := strings.Fields(os.Getenv(variable)); len(words) == 2 && filepath.Base(words[0]) == "cwrap" {
		return words[1]
	}
	return ""
}
