package annotate

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/gsym"
	"cwrap/internal/format/captureplan"
	"cwrap/internal/trace"
)

// Sources finds the line tables of modules. It takes none that belongs to another build.
type Sources struct {
	given    []givenFile
	paths    []string
	binaries []*debuginfo.Binary
}

// givenFile is a GSYM or debug file that the user named.
type givenFile struct {
	path   string
	id     []byte
	source gsym.Source
}

// OpenSources opens the GSYM and debug files that the user named.
func OpenSources(paths []string) (*Sources, error) {
	s := &Sources{paths: paths}
	for _, path := range paths {
		source, id, err := s.Open(path)
		if err != nil {
			s.Close()
			return nil, err
		}
		s.given = append(s.given, givenFile{path, id, source})
	}
	return s, nil
}

// Open reads a GSYM file, a debug file or a binary, and returns the ID of the build that it describes.
func (s *Sources) Open(path string) (source gsym.Source, id []byte, err error) {
	if file, err := gsym.Open(path); err == nil {
		return file, file.ID, nil
	} else if !errors.Is(err, gsym.ErrNotGSYM) {
		return nil, nil, err
	}
	binary, err := debuginfo.Open(path)
	if errors.Is(err, debuginfo.ErrNotELF) {
		return nil, nil, fmt.Errorf("%s: neither a GSYM file nor a readable ELF file", path)
	} else if err != nil {
		return nil, nil, err
	}
	s.binaries = append(s.binaries, binary)
	source, err = gsym.FromDWARF(binary)
	return source, binary.ID, err
}

// Close releases the files.
func (s *Sources) Close() {
	for _, binary := range s.binaries {
		binary.Close()
	}
}

func moduleID(module *trace.Module) []byte {
	if len(module.BuildID) > 0 {
		return module.BuildID[:min(len(module.BuildID), debuginfo.MaxIDSize)]
	}
	return captureplan.ModuleID(module.Plan)
}

// Check refuses a named file that belongs to no module of the trace.
func (s *Sources) Check(t *trace.Trace) error {
	modules := t.Modules()
	for _, file := range s.given {
		if len(modules) == 0 || file.fitsAny(modules) {
			continue
		}
		if len(moduleID(modules[0])) == 0 {
			return fmt.Errorf("%s is not known to be for this trace, since %s has no build id; link it with -Wl,--build-id", file.path, modules[0].Path)
		}
		return fmt.Errorf("%s is for build %x, which is not in the trace; %s was build %x", file.path, file.id, modules[0].Path, moduleID(modules[0]))
	}
	return nil
}

func (f givenFile) fitsAny(modules []*trace.Module) bool {
	for _, module := range modules {
		if id := moduleID(module); len(id) > 0 && bytes.Equal(id, f.id) {
			return true
		}
		if len(module.BuildID) > 0 {
			continue
		}
		if binary, err := debuginfo.Open(module.Path); err == nil { // only its debug link can tell
			err = binary.UseDebugFile(f.path)
			binary.Close()
			if err == nil {
				return true
			}
		}
	}
	return false
}

// LacksLines returns an error for a module that has a symbol table, but no lines in any file at hand. It reads no DWARF.
func (s *Sources) LacksLines(module *trace.Module) error {
	binary, err := debuginfo.Open(module.Path, s.paths...)
	if err != nil {
		return nil // planning has said so
	}
	defer binary.Close()
	isStripped := binary.ELF.SectionByType(elf.SHT_SYMTAB) == nil
	hasGivenFile := slices.ContainsFunc(s.given, func(file givenFile) bool { return bytes.Equal(file.id, binary.ID) })
	if binary.HasDebugInfo() || isStripped || hasGivenFile {
		return nil
	}
	if beside, err := gsym.Open(module.Path + ".gsym"); err == nil && bytes.Equal(beside.ID, binary.ID) {
		return nil
	}
	return fmt.Errorf("%s: %w; build it with -g, or give replay its symbols with --debug-file", module.Path, debuginfo.ErrNoDebugInfo)
}

// find tries the named files, MODULE.gsym, and the module itself with its debug file.
func (s *Sources) find(module *trace.Module) (gsym.Source, error) {
	id := moduleID(module)
	if len(id) == 0 {
		return nil, fmt.Errorf("the trace does not say which build %s was", module.Path)
	}
	for _, file := range s.given {
		if bytes.Equal(file.id, id) {
			return file.source, nil
		}
	}
	beside, besideErr := gsym.Open(module.Path + ".gsym")
	if besideErr == nil && bytes.Equal(beside.ID, id) {
		return beside, nil
	}
	binary, err := debuginfo.Open(module.Path, s.paths...)
	if err != nil {
		return nil, fmt.Errorf("%w; name its symbols with --debug-file", err)
	}
	s.binaries = append(s.binaries, binary)
	if !bytes.Equal(binary.ID, id) {
		return nil, fmt.Errorf("%s has changed since it was recorded; name the symbols of build %x with --debug-file", module.Path, id)
	}
	source, err := gsym.FromDWARF(binary)
	switch {
	case err == nil:
		return source, nil
	case besideErr == nil:
		return nil, fmt.Errorf("%s.gsym is for build %x, but %s is build %x", module.Path, beside.ID, module.Path, id)
	case errors.Is(err, debuginfo.ErrNoDebugInfo):
		return nil, fmt.Errorf("%w; build it with -g, or name its symbols with --debug-file", err)
	}
	return nil, err
}
