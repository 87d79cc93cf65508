package driver

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/base/cache"
	"cwrap/internal/driver/ldscript"
	"cwrap/internal/driver/objrepair"
)

// linkInputs looks at each file of a link once, and keeps mended copies of those that would break cwrap's own sections.
type linkInputs struct {
	cache          *cache.Cache
	scratch        string            // made for the first copy
	copies         map[string]string // by path: that of a mended copy, or ""
	isInstrumented bool
	hasLTOUnit     bool
}

// repair returns the arguments with copies in the place of such objects, archives and scripts.
func (in *linkInputs) repair(args linkArgs) (linkArgs, error) {
	repaired, dirs, isData := slices.Clone(args), args.libraryDirs(), false
	var errs []error
	replace := func(i int, flag, path string, mend func(path string) []byte) {
		mended, err := in.copyOf(path, mend)
		errs = append(errs, err)
		if mended != "" {
			repaired[i] = flag + mended
		}
	}
	for i, arg := range args {
		// After -b binary, even an object is only data.
		if format, isFormat := strings.CutPrefix(arg, "--format="); isFormat || i > 0 && (args[i-1] == "-b" || args[i-1] == "--format") {
			isData = format == "binary"
		}
		if path := args.fileAt(i, dirs); path != "" && !isData {
			replace(i, "", path, in.repairedObject)
		}
	}
	if !in.isInstrumented && args.indexOfLibc() < 0 {
		return repaired, errors.Join(errs...)
	}
	for i := range args {
		if flag, path := args.scriptAt(i, dirs); path != "" {
			replace(i, flag, path, protectedScript)
		}
	}
	if args.lastValue("--orphan-handling") != "" {
		repaired = append(repaired, "--orphan-handling=place") // no script knows cwrap's sections
	}
	return repaired, errors.Join(errs...)
}

func (in *linkInputs) copyOf(path string, mend func(path string) []byte) (mended string, err error) {
	if mended, isKnown := in.copies[path]; isKnown {
		return mended, nil
	}
	in.copies[path] = ""
	content := mend(path)
	if content == nil {
		return "", nil
	}
	debugf("fall-back: linking a copy of %s, in which cwrap's own symbols and sections are as they must be", path)
	if in.scratch == "" {
		if in.scratch, err = makeScratch(in.cache); err != nil {
			return "", err
		}
	}
	// The name stays, since --exclude-libs and linker scripts go by it.
	mended = filepath.Join(in.scratch, strconv.Itoa(len(in.copies)), filepath.Base(path))
	in.copies[path] = mended
	return mended, errors.Join(os.Mkdir(filepath.Dir(mended), 0o700), os.WriteFile(mended, content, 0o600))
}

// restoreNames makes a file that the linker has written name the user's files, and not the copies.
func (in *linkInputs) restoreNames(path string, spell func(string) string) error {
	if in.scratch == "" || !isRegular(path) {
		return nil
	}
	var pairs []string
	for original, mended := range in.copies {
		if mended != "" {
			pairs = append(pairs, spell(mended), spell(original))
		}
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return os.WriteFile(path, []byte(strings.NewReplacer(pairs...).Replace(string(text))), 0o666)
}

func (in *linkInputs) cleanUp() {
	if in.scratch != "" {
		_ = os.RemoveAll(in.scratch)
	}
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
	found := objrepair.Inspect(path, read)
	in.isInstrumented = in.isInstrumented || found.IsInstrumented
	in.hasLTOUnit = in.hasLTOUnit || found.HasLTOUnit
	return found.Repaired
}
