package driver

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// usesPrecompiledHeader reports whether the first thing that the source includes has been precompiled. gcc uses
// such a file only if nothing comes before it, so the prelude then has to come out of that file.
func (j *job) usesPrecompiledHeader(source []byte) bool {
	if j.cc1.enabled("preprocessed") {
		return bytes.Contains(source[:min(len(source), preludeSpan)], []byte("\n#pragma GCC pch_preprocess "))
	}
	header, firstDir := firstInclude(source), filepath.Dir(j.cc1.input)
	if included := j.cc1.values("-include"); len(included) > 0 {
		header, firstDir = included[0], "."
	}
	if header == "" || j.cc1.has("--output-pch") {
		return false
	}
	dirs := append([]string{firstDir}, j.cc1.values("-iquote", "-I", "-isystem")...)
	if filepath.IsAbs(header) {
		dirs = []string{"/"}
	}
	return slices.ContainsFunc(dirs, func(dir string) bool {
		_, err := os.Stat(filepath.Join(dir, header) + ".gch")
		return err == nil
	})
}

// firstInclude returns the header of an #include that has only comments before it, or "".
func firstInclude(source []byte) string {
	source = bytes.TrimPrefix(source, []byte("\uFEFF"))
	for {
		switch source = bytes.TrimSpace(source); {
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
