package driver

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/ldscript"
	"cwrap/internal/objrepair"
)

// linkInputs looks at each file of a link once.
type linkInputs struct {
	copies     map[string]string // by path: that of a mended copy, or ""
	hasLTOUnit bool
}

// repair puts mended copies in the place of objects and scripts that would break cwrap's own sections.
func (in *linkInputs) repair(args linkArgs) (linkArgs, error) {
	repaired, dirs, isData := slices.Clone(args), args.values("-L"), false
	for i, arg := range args {
		// After -b binary, even an object is only data.
		if format, isFormat := strings.CutPrefix(arg, "--format="); isFormat || i > 0 && (args[i-1] == "-b" || args[i-1] == "--format") {
			isData = format == "binary"
		}
		flag, path, mend := "", args.fileAt(i, dirs), in.repairedObject
		if scriptFlag, script := args.scriptAt(i, dirs); script != "" {
			flag, path, mend = scriptFlag, script, protectedScript
		} else if path == "" || isData {
			continue
		}
		mended, err := in.copyOf(path, mend)
		if err != nil {
			return nil, err
		}
		if mended != "" {
			repaired[i] = flag + mended
		}
	}
	return repaired, nil
}

func (in *linkInputs) copyOf(path string, mend func(path string) []byte) (mended string, err error) {
	mended, isKnown := in.copies[path]
	if isKnown {
		return mended, nil
	}
	if content := mend(path); content != nil {
		debugf("fall-back: linking a copy of %s, in which cwrap's own symbols and sections are as they must be", path)
		mended, err = inheritedFile(content)
	}
	in.copies[path] = mended
	return mended, err
}

// scriptAt returns the linker script that an argument names, and what stands before the name in that argument.
func (a linkArgs) scriptAt(i int, dirs []string) (flag, path string) {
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
	return flag, findFile(dirs, []string{name})
}

func protectedScript(path string) []byte {
	script, _ := os.ReadFile(path) // the linker tells of one that cannot be read
	if protected := ldscript.Protect(string(script)); protected != string(script) {
		return []byte(protected)
	}
	return nil
}

func (in *linkInputs) repairedObject(path string) []byte {
	var mapped [][]byte
	read := func(path string) []byte {
		content, _ := mapFile(path)
		mapped = append(mapped, content)
		return content
	}
	defer func() { unmap(mapped...) }()
	found := objrepair.Inspect(read(path), func(member string) []byte {
		if !filepath.IsAbs(member) {
			member = filepath.Dir(path) + "/" + member
		}
		return read(member)
	})
	in.hasLTOUnit = in.hasLTOUnit || found.HasLTOUnit
	return found.Repaired
}
