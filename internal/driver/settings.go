package driver

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"cwrap/instrument"
)

// settings are all that decides what an object holds, besides the source and gcc's own flags.
type settings struct {
	systemHeaders    bool
	skipInlined      bool
	allLibcalls      bool
	excludeFunctions []string
	excludeFiles     []string
	systemDirs       []string // from -isystem and --sysroot, which a compile of preprocessed text is not given
	defaults         []string // NAME=VALUE for each -DCWRAP_LOG_NAME=VALUE
}

// CheckOptions reports what is wrong with the build options in the environment.
func CheckOptions() error {
	_, err := loadSettings()
	return err
}

func loadSettings() (settings, error) {
	s := settings{
		excludeFunctions: splitList(os.Getenv(excludeFunctionVariable)),
		excludeFiles:     splitList(os.Getenv(excludeFileVariable)),
	}
	var errs [4]error
	s.systemHeaders, errs[0] = switchVariable(systemHeadersVariable)
	s.skipInlined, errs[1] = switchVariable(skipInlinedVariable)
	s.allLibcalls, errs[2] = switchVariable(allLibcallsVariable)
	_, errs[3] = switchVariable(debugVariable)
	if err := cmp.Or(errs[:]...); err != nil {
		return s, err
	}
	for _, path := range splitPaths(os.Getenv(excludeFromVariable)) {
		patterns, err := readExcludes(path)
		if err != nil {
			return s, fmt.Errorf("--exclude-from: %w", err)
		}
		s.excludeFunctions = append(s.excludeFunctions, patterns...)
	}
	return s, nil
}

func (s *settings) libraryCalls() instrument.LibraryCalls {
	if s.allLibcalls {
		return instrument.AllLibraryCalls
	}
	return instrument.BlockingLibraryCalls
}

func switchVariable(name string) (bool, error) {
	return parseSwitch(name, os.Getenv(name))
}

// Settings travel in preprocessed text as the file name of a line marker, the one addition that means nothing to
// any reader. There ccache hashes them, and distcc takes them to the machine that compiles.
const (
	markerPrefix = "<cwrap:"
	markerSuffix = ">"
)

func (s *settings) switches() map[string]*bool {
	return map[string]*bool{"system-headers": &s.systemHeaders, "skip-inlined": &s.skipInlined, "all-libcalls": &s.allLibcalls}
}

func (s *settings) lists() map[string]*[]string {
	return map[string]*[]string{
		"function": &s.excludeFunctions, "file": &s.excludeFiles, "isystem": &s.systemDirs, "default": &s.defaults,
	}
}

// marker spells the settings as a file name. The compiler's identity is there only to be hashed.
func (s *settings) marker(compilerID string) string {
	var words []string
	for name, on := range s.switches() {
		if *on {
			words = append(words, name)
		}
	}
	for name, list := range s.lists() {
		for _, item := range *list {
			words = append(words, name+"="+percentEncode(item))
		}
	}
	slices.Sort(words)
	return markerPrefix + strings.Join(append([]string{compilerID}, slices.Compact(words)...), ",") + markerSuffix
}

// addMarker adds the settings that marker spelled.
func (s *settings) addMarker(marker string) {
	switches, lists := s.switches(), s.lists()
	for word := range strings.SplitSeq(strings.TrimSuffix(strings.TrimPrefix(marker, markerPrefix), markerSuffix), ",") {
		name, item, _ := strings.Cut(word, "=")
		if on := switches[name]; on != nil {
			*on = true
		} else if list := lists[name]; list != nil {
			*list = append(*list, percentDecode(item))
		}
	}
}

func percentEncode(text string) string {
	var out []byte
	for _, c := range []byte(text) {
		if c == '_' || c == ':' || c == '.' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z' {
			out = append(out, c)
		} else {
			out = fmt.Appendf(out, "%%%02X", c)
		}
	}
	return string(out)
}

func percentDecode(text string) string {
	var out []byte
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '%' && i+2 < len(text) {
			if value, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				c, i = byte(value), i+2
			}
		}
		out = append(out, c)
	}
	return string(out)
}
