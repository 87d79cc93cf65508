package gaps

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"cwrap/internal/base/supported"
	"cwrap/internal/binary/loader"
)

const (
	compilers = `CC="cwrap gcc" CXX="cwrap g++"`
	// With -B, since make does not rebuild for a change of compiler, and not every Makefile can clean.
	makeAgain = "rebuild from clean with cwrap, as in: make -B "
	// HowToMake is the advice where nothing is known of the build.
	HowToMake = makeAgain + compilers
)

// HowToRebuild is the advice for a binary that plain gcc compiled. In a folder that CMake or meson has configured,
// the compiler is fixed.
func HowToRebuild(binary string) string {
	const anew = "rebuild from clean with cwrap, in a new build folder, "
	system, processor := buildSystemOf(binary), loader.ForeignProcessorAt(binary)
	switch {
	case system == "cmake" && processor != "":
		return anew + "with the toolchain file that this prints: cwrap toolchain --chain YOURS.cmake"
	case system == "cmake":
		return anew + "as in: " + compilers + " cmake -B traced && cmake --build traced"
	case system == "meson" && processor != "":
		return anew + "with cwrap before the compilers in the cross file, as in: c = ['cwrap', '" + crossCompiler(processor, "gcc") + "']"
	case system == "meson":
		return anew + "as in: " + compilers + " meson setup traced && meson compile -C traced"
	case processor != "":
		return makeAgain + `CC="cwrap ` + crossCompiler(processor, "gcc") + `" CXX="cwrap ` + crossCompiler(processor, "g++") + `"`
	}
	return HowToMake
}

// crossCompiler adds a version to the name if only such a compiler is installed.
func crossCompiler(processor, tool string) string {
	name := processor + "-linux-gnu-" + tool
	candidates := []string{name}
	for version := supported.NewestGCC; version >= supported.OldestGCC; version-- {
		candidates = append(candidates, name+"-"+strconv.Itoa(version))
	}
	for _, candidate := range candidates {
		if _, err := exec.LookPath(candidate); err == nil {
			return candidate
		}
	}
	return name
}

// buildSystemOf returns "cmake" or "meson" if a binary lies in one's build folder, or else "".
func buildSystemOf(binary string) string {
	has := func(folder, name string) bool {
		_, err := os.Stat(filepath.Join(folder, name))
		return err == nil
	}
	for folder := filepath.Dir(RealPath(binary)); folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		switch {
		case has(folder, "CMakeCache.txt"):
			return "cmake"
		case has(folder, "meson-private"):
			return "meson"
		}
	}
	return ""
}
