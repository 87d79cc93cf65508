package driver

import (
	"slices"
	"strings"
)

// linkArgs is the command line that gcc made for the linker, without the program.
type linkArgs []string

func (a linkArgs) has(flags ...string) bool {
	return slices.ContainsFunc(a, func(arg string) bool { return slices.Contains(flags, arg) })
}

func (a linkArgs) makesLibrary() bool { return a.has("-shared", "--shared", "-Bshareable") }

// isValue reports an argument that belongs to the option before it, of those options whose value can name a file.
func (a linkArgs) isValue(i int) bool {
	return i > 0 && slices.Contains([]string{"-o", "--output", "-plugin", "-dynamic-linker", "-soname", "-h", "-Map", "-R",
		"--just-symbols", "-L", "-T", "-dT", "--script", "--version-script", "--dynamic-list"}, a[i-1])
}

// libraryDirs returns the folders of -L, whether joined to it or not.
func (a linkArgs) libraryDirs() (dirs []string) {
	for i, arg := range a {
		if arg == "-L" && i+1 < len(a) {
			dirs = append(dirs, a[i+1])
		} else if dir, found := strings.CutPrefix(arg, "-L"); found {
			dirs = append(dirs, dir)
		}
	}
	root := a.lastValue("--sysroot")
	for i, dir := range dirs {
		dirs[i] = inSysroot(dir, root)
	}
	return dirs
}

// lastValue returns that of an option, whether it follows as an argument or after "=".
func (a linkArgs) lastValue(flag string) string {
	for i, arg := range slices.Backward(a) {
		if value, found := strings.CutPrefix(arg, flag+"="); found {
			return value
		} else if arg == flag && i+1 < len(a) {
			return a[i+1]
		}
	}
	return ""
}

// emulation returns the value of -m, which gcc joins to it for some targets.
func (a linkArgs) emulation() string {
	for i, arg := range slices.Backward(a) {
		isJoined := func(t target) bool { return strings.HasPrefix(arg, "-m"+t.emulationPrefix) }
		if arg == "-m" && i+1 < len(a) {
			return a[i+1]
		} else if slices.ContainsFunc(targets, isJoined) {
			return strings.TrimPrefix(arg, "-m")
		}
	}
	return ""
}

// fileAt returns the input file that an argument stands for, or "". dirs are those of -L.
func (a linkArgs) fileAt(i int, dirs []string) string {
	library, isLibrary := strings.CutPrefix(a[i], "-l")
	switch {
	case a.isValue(i):
		return ""
	case !isLibrary && !strings.HasPrefix(a[i], "-") && isRegular(a[i]):
		return a[i]
	case !isLibrary:
		return ""
	}
	names := []string{"lib" + library + ".so", "lib" + library + ".a"}
	if exact, isExact := strings.CutPrefix(library, ":"); isExact {
		names = []string{exact}
	} else if a[:i].endsStatic() {
		names = names[1:]
	}
	return findFile(dirs, names)
}

func findFile(dirs, names []string) string {
	for _, dir := range dirs {
		for _, name := range names {
			if path := dir + "/" + name; isRegular(path) {
				return path
			}
		}
	}
	return ""
}

// endsStatic reports whether a library after these arguments must be an archive.
func (a linkArgs) endsStatic() bool {
	states := []bool{false}
	for _, arg := range a {
		switch top := len(states) - 1; arg {
		case "-static", "-Bstatic", "-dn", "-non_shared":
			states[top] = true
		case "-Bdynamic", "-dy", "-call_shared":
			states[top] = false
		case "--push-state":
			states = append(states, states[top])
		case "--pop-state":
			states = states[:max(top, 1)]
		}
	}
	return states[len(states)-1]
}
