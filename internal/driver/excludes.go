package driver

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"cwrap/instrument"
	"cwrap/internal/base/filter"
)

const maxExcludesSize = 4 << 20

// readExcludes reads a file of function patterns. Every compile reads it anew, so it cannot be a pipe.
func readExcludes(path string) ([]string, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, pathError(path, err)
	case !info.Mode().IsRegular() && path != os.DevNull:
		return nil, fmt.Errorf("%s is not a regular file", path)
	case info.Size() > maxExcludesSize:
		return nil, fmt.Errorf("%s is larger than the limit of %d MB", path, maxExcludesSize>>20)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, pathError(path, err)
	}
	text := decodeText(data)
	if strings.ContainsRune(text, 0) {
		return nil, fmt.Errorf("%s is not a text file", path)
	}
	patterns := parseExcludes(text)
	if at := slices.IndexFunc(patterns, func(pattern string) bool { return !utf8.ValidString(pattern) }); at >= 0 {
		return nil, fmt.Errorf("%s has the pattern %q, which is not UTF-8 as gcc's names are; save the file as UTF-8", path, patterns[at])
	}
	return patterns, nil
}

// decodeText accepts what editors save: UTF-8, and UTF-16 with a byte-order mark.
func decodeText(data []byte) string {
	var order binary.ByteOrder
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}):
		order = binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}):
		order = binary.BigEndian
	default:
		return string(data)
	}
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}

// parseExcludes returns the pattern on each line. A `#` starts a comment at the start of a line or after a blank;
// elsewhere it is part of a name, as in `{lambda()#2}`.
func parseExcludes(text string) []string {
	var patterns []string
	for line := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == '\n' || c == '\r' }) {
		line = strings.TrimSpace(strings.TrimPrefix(line, "\uFEFF"))
		end, afterBlank := 0, true
		for i := 0; i < len(line) && (line[i] != '#' || !afterBlank); i++ {
			afterBlank = line[i] == ' ' || line[i] == '\t'
			if line[i] == '\\' && i+1 < len(line) {
				i++
			}
			if !afterBlank {
				end = i + 1
			}
		}
		if end > 0 {
			patterns = append(patterns, line[:end])
		}
	}
	return patterns
}

// excluder returns the test for functions to leave untraced: those that the settings name, and as a rule those
// defined under systemDirs.
func (s *settings) excluder(systemDirs []string) func(instrument.Function) bool {
	named := filter.NewExclusions(s.excludeFunctions, s.excludeFiles)
	ownPrefixes := []string{"cwrap_log", "cwrap_unit.", "__cyg_profile_func_"}
	return func(f instrument.Function) bool {
		isOwn := hasAnyPrefix(f.Symbol, ownPrefixes)
		isSystem := !s.systemHeaders && hasAnyPrefix(f.File, systemDirs)
		return isOwn || isSystem || named.Match(f.Name, f.Symbol, f.File)
	}
}

func hasAnyPrefix(text string, prefixes []string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}
