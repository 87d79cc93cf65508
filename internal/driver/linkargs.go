package driver

import (
	"debug/elf"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/ldscript"
	"cwrap/internal/objrepair"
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

// values returns those of an option of one letter, whether joined to it or not.
func (a linkArgs) values(flag string) (values []string) {
	for i, arg := range a {
		if arg == flag && i+1 < len(a) {
			values = append(values, a[i+1])
		} else if value, found := strings.CutPrefix(arg, flag); found {
			values = append(values, value)
		}
	}
	return values
}

func (a linkArgs) lastValue(flag string) string {
	for i := len(a) - 2; i >= 0; i-- {
		if a[i] == flag {
			return a[i+1]
		}
	}
	return ""
}

// fileAt returns the input file that an argument stands for, or "".
func (a linkArgs) fileAt(i int) string {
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
	return findFile(a.values("-L"), names)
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

func isObjectFile(path string) bool {
	file, err := elf.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	return file.Type == elf.ET_REL
}

// withRepairedInputs puts mended copies in the place of objects and scripts that would break cwrap's own sections.
func (a linkArgs) withRepairedInputs() (linkArgs, error) {
	repaired, copies, isData := slices.Clone(a), map[string]string{}, false
	for i, arg := range a {
		// After -b binary, even an object is only data.
		if format, isFormat := strings.CutPrefix(arg, "--format="); isFormat || i > 0 && (a[i-1] == "-b" || a[i-1] == "--format") {
			isData = format == "binary"
		}
		flag, path, mend := "", a.fileAt(i), repairedObject
		if scriptFlag, script := a.scriptAt(i); script != "" {
			flag, path, mend = scriptFlag, script, protectedScript
		}
		if _, isKnown := copies[path]; !isKnown && path != "" && !isData {
			copies[path] = ""
			if content := mend(path); content != nil {
				debugf("fall-back: linking a copy of %s, in which cwrap's own symbols and sections are as they must be", path)
				var err error
				if copies[path], err = inheritedFile(content); err != nil {
					return nil, err
				}
			}
		}
		if copies[path] != "" && !isData {
			repaired[i] = flag + copies[path]
		}
	}
	return repaired, nil
}

// scriptAt returns the linker script that an argument names, and what stands before the name in that argument.
func (a linkArgs) scriptAt(i int) (flag, path string) {
	name := a[i]
	if i == 0 || !slices.Contains([]string{"-T", "-dT", "--script"}, a[i-1]) {
		for _, prefix := range []string{"-T", "--script=", "--default-script="} {
			if rest, found := strings.CutPrefix(a[i], prefix); found {
				flag, name = prefix, rest
			}
		}
		if flag == "" {
			return "", ""
		}
	}
	if isRegular(name) {
		return flag, name
	}
	return flag, findFile(a.values("-L"), []string{name})
}

func protectedScript(path string) []byte {
	script, _ := os.ReadFile(path) // the linker tells of one that cannot be read
	if protected := ldscript.Protect(string(script)); protected != string(script) {
		return []byte(protected)
	}
	return nil
}

func repairedObject(path string) []byte {
	var mapped [][]byte
	read := func(path string) []byte {
		content, _ := mapFile(path)
		mapped = append(mapped, content)
		return content
	}
	defer func() { unmap(mapped...) }()
	return objrepair.Repair(read(path), func(member string) []byte {
		if !filepath.IsAbs(member) {
			member = filepath.Dir(path) + "/" + member
		}
		return read(member)
	})
}
