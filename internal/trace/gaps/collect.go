package gaps

import (
	"bytes"
	"debug/elf"
	"path/filepath"
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/loader"
	"cwrap/internal/trace"
)

// collector gathers the gaps of several binaries and their libraries. One that it cannot read has none.
type collector struct {
	loader loader.Loader
	seen   map[string]bool
	gaps   []trace.BuildGap
}

// OfProgram returns the gaps of a binary and of the libraries that it needs.
func OfProgram(path string) []trace.BuildGap {
	s := collector{seen: map[string]bool{}}
	s.inspect(path, nil)
	s.inspectLibraries(path, nil)
	return sorted(s.gaps)
}

// OfRun returns the gaps of a recording that has just been made. Files without a runtime are not among its
// modules, so the caller names those that it knows to have run.
func OfRun(t *trace.Trace, others ...string) []trace.BuildGap {
	return ofModules(t.Modules(), others)
}

// OfStored returns the gaps that a trace holds, or else those of its modules that are still the same build.
func OfStored(t *trace.Trace) []trace.BuildGap {
	if t.GapsKnown {
		return t.Gaps
	}
	return ofModules(slices.DeleteFunc(t.Modules(), func(m *trace.Module) bool { return len(m.BuildID) == 0 }), nil)
}

func ofModules(modules []*trace.Module, others []string) []trace.BuildGap {
	s := collector{seen: map[string]bool{}}
	var inspected []string
	traced := map[string]bool{}
	for _, module := range modules {
		traced[filepath.Base(module.Path)] = true
		if s.inspect(module.Path, module.BuildID) {
			inspected = append(inspected, module.Path)
		}
	}
	for _, path := range others {
		if s.inspect(path, nil) {
			inspected = append(inspected, path)
		}
	}
	for _, path := range inspected {
		s.inspectLibraries(path, traced)
	}
	return sorted(s.gaps)
}

// inspectLibraries passes over namesakes of traced libraries: the process may have had a search path of its own.
func (s *collector) inspectLibraries(path string, traced map[string]bool) {
	for _, library := range s.loader.Libraries(path) {
		if library.Path != "" && !traced[filepath.Base(RealPath(library.Path))] {
			s.inspect(library.Path, nil)
		}
	}
}

// inspect reports whether the file is new to the collector, and is the build with that id, if one is given.
func (s *collector) inspect(path string, buildID []byte) bool {
	if s.seen[path] {
		return false
	}
	real := RealPath(path)
	isRepeat := s.seen[real]
	s.seen[path], s.seen[real] = true, true
	if isRepeat {
		return false
	}
	file, err := loader.Open(real)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	if file.Type == elf.ET_REL || len(buildID) > 0 && !bytes.Equal(buildID, debuginfo.BuildID(file)) {
		return false
	}
	if binary, err := Inspect(real, file); err == nil {
		s.gaps = append(s.gaps, binary.Gaps...)
	}
	return true
}

// RealPath returns a file's absolute path without links, as a trace has it.
func RealPath(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return path
}
