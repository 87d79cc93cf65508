package driver

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/base/cache"
	"cwrap/internal/driver/sourcetext"
)

// gcc uses a precompiled header only if nothing comes before it, so the prelude then has to come out of that file.
// A stamp at the file's end, which gcc ignores, says which prelude that is. Its lines are a hash of all but the
// aliases, those, and the path of the header.
const (
	stampPrefix  = "\ncwrap prelude "
	maxStampSize = 8 << 10
)

func (j *job) preludeKey(v variant) string {
	v.aliases = nil
	return cache.Key(j.gcc.target.macros(nil), j.declarations(v), fmt.Sprint(j.cc1.inlines(), j.needsCallGraph(v)))
}

func (j *job) stampPrecompiledHeader(v variant) error {
	path := j.cc1.last("--output-pch").value
	if v.withoutPrelude || !isRegular(path) {
		return nil
	}
	ours := slices.DeleteFunc(sourcetext.Aliases(), func(name string) bool { return !isOurs(v.aliases[name]) })
	// CMake precompiles an empty file, and names the header with -include.
	header, _ := filepath.Abs(append(j.cc1.values("-include"), j.cc1.input)[0]) // fails only where gcc would have
	file, err := openOutput(path, os.O_APPEND)
	if err != nil {
		return err
	}
	_, err = file.WriteString(stampPrefix + j.preludeKey(v) + "\n" + strings.Join(ours, " ") + "\n" + header)
	return errors.Join(err, file.Close())
}

// usesPrecompiledHeader reports whether the first thing that the source includes has been precompiled, with the
// prelude that this variant needs.
func (j *job) usesPrecompiledHeader(v variant) bool {
	source := j.input.content
	if j.cc1.enabled("preprocessed") {
		return bytes.Contains(source[:min(len(source), preludeSpan)], []byte("\n#pragma GCC pch_preprocess "))
	}
	header, firstDir := firstInclude(source), filepath.Dir(j.cc1.input)
	if included := j.cc1.values("-include"); len(included) > 0 {
		header, firstDir = included[0], "."
	}
	if header == "" || j.cc1.has("--output-pch") || v.withoutPrelude {
		return false
	}
	dirs := append([]string{firstDir}, j.cc1.values("-iquote", "-I", "-isystem")...)
	if filepath.IsAbs(header) {
		dirs = []string{"/"}
	}
	for _, dir := range dirs {
		path := filepath.Join(dir, header) + ".gch"
		if choices, err := os.ReadDir(path); err == nil {
			return slices.ContainsFunc(choices, func(choice os.DirEntry) bool { return j.stampFits(filepath.Join(path, choice.Name()), v) })
		} else if isRegular(path) {
			return j.stampFits(path, v)
		}
	}
	return false
}

func (j *job) stampFits(path string, v variant) bool {
	content, _ := mapFile(path)
	_, stamp, _ := strings.Cut(string(content[max(0, len(content)-maxStampSize):]), stampPrefix)
	key, rest, _ := strings.Cut(stamp, "\n")
	ours, header, _ := strings.Cut(rest, "\n")
	j.precompiledFrom = cmp.Or(header, j.precompiledFrom)
	// gcc does not report what it inlines once it has loaded such a header, and that is how these gaps are found.
	mayHideGaps := j.text.Mentions(inlineAttributes()...) && j.text.Mentions("extern template", "extern inline")
	fits := key == j.preludeKey(v) && !mayHideGaps
	for name, meaning := range v.aliases {
		fits = fits && isOurs(meaning) == strings.Contains(ours, name)
	}
	if !fits {
		debugf("fall-back: %s is compiled without %s, which lacks the prelude that it needs, or would hide a gap", j.mainFile, path)
	}
	return fits
}

// withHeaderText returns the command for a compile that does not use the precompiled header. A build need not say
// where that header's text is, and may have a stub in its place.
func (j *job) withHeaderText(c *cc1Command) *cc1Command {
	if !isRegular(j.precompiledFrom) {
		return c
	}
	changed := *c
	changed.args = append(slices.Clone(c.args), cc1Arg{flag: "-idirafter", words: []string{"-idirafter", filepath.Dir(j.precompiledFrom)}})
	first := slices.IndexFunc(c.args, func(arg cc1Arg) bool { return arg.flag == "-include" })
	if first >= 0 && !sameFile(c.args[first].value, j.precompiledFrom) {
		changed.args[first].words = []string{"-include", j.precompiledFrom}
	}
	return &changed
}

// firstInclude returns the header of an #include that has only comments before it, or "".
func firstInclude(source []byte) string {
	source = bytes.TrimPrefix(source, []byte("\uFEFF"))
	for {
		source = bytes.TrimSpace(source)
		switch {
		case bytes.HasPrefix(source, []byte("//")):
			_, source, _ = bytes.Cut(source, []byte("\n"))
		case bytes.HasPrefix(source, []byte("/*")):
			_, source, _ = bytes.Cut(source[2:], []byte("*/"))
		default:
			line, _, _ := bytes.Cut(source, []byte("\n"))
			parts := strings.FieldsFunc(string(line), func(c rune) bool { return c == '"' || c == '<' || c == '>' })
			if len(parts) < 2 || strings.Join(strings.Fields(parts[0]), "") != "#include" {
				return ""
			}
			return parts[1]
		}
	}
}
