package doctor

import (
	"debug/elf"
	"errors"
	"os"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/loader"
	"cwrap/internal/format/layout"
	"cwrap/internal/trace"
	"cwrap/internal/trace/gaps"
)

// module is an executable or shared library.
type module struct {
	*gaps.Binary
	unsupported  string
	foreign      string // its processor, unless that is this machine's
	functions    int    // those with sites
	files        int    // those that hold such functions, headers too
	withoutSites []string
}

func readModule(path string) (*module, error) {
	file, err := loader.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	m := &module{unsupported: gaps.Unsupported(file), foreign: loader.ForeignProcessor(file)}
	m.Binary, err = gaps.Inspect(path, file)
	if err != nil || !m.UsesCwrap() {
		return m, err
	}
	return m, m.count(file)
}

func (m *module) count(file *elf.File) error {
	img, err := image.Read(file)
	if errors.Is(err, image.ErrNotInstrumented) {
		return nil
	} else if err != nil {
		return err
	}
	files := map[string]bool{}
	for _, function := range img.Functions {
		if function.Name != layout.UnknownName {
			m.functions++
			files[function.File] = true
		}
	}
	m.files = len(files)
	m.withoutSites = gaps.WithoutSites(file, img)
	return nil
}

func examineProgram(p *printer, path string, libraries *loader.Loader) (canTrace bool, err error) {
	program, err := readModule(path)
	if err != nil {
		return false, err
	}
	modules := []*module{program}
	program.show(p)
	var others []loader.Library
	for _, library := range libraries.Libraries(path) {
		m, err := readModule(library.Path)
		switch {
		case library.Path != "" && err != nil:
			p.heading(library.Path)
			p.finding(warning, "file", err.Error())
		case err == nil && m.UsesCwrap():
			m.show(p)
			modules = append(modules, m)
		default:
			others = append(others, library)
		}
	}
	showOtherLibraries(p, others, program.foreign != "")
	return showVerdict(p, modules), nil
}

func (m *module) show(p *printer) {
	p.heading(gaps.ShortPath(gaps.RealPath(m.Path)))
	switch {
	case m.unsupported != "":
		p.finding(failure, "target", "it "+m.unsupported)
		return
	case !m.UsesCwrap():
		p.finding(warning, "build", "not built with cwrap", capitalise(gaps.HowToRebuild(m.Path)))
		return
	}
	if m.foreign != "" {
		p.finding(info, "target", m.foreign+", so it runs on such a machine or under qemu-"+m.foreign)
	}
	m.showFunctions(p)
	m.showObjects(p)
	showDebugInfo(p, m.Path)
	if stat, err := os.Stat(m.Path); err == nil && stat.Mode()&(os.ModeSetuid|os.ModeSetgid) != 0 {
		p.finding(warning, "mode", "set-uid or set-gid, so it refuses to be traced for other users")
	}
	showGaps(p, m.Gaps)
}

func (m *module) showFunctions(p *printer) {
	counts := human.Plural(m.functions, "function") + " in " + human.Plural(m.files, "file")
	switch {
	case m.functions == 0:
		p.finding(info, "traceable", "no function")
	case !m.HasRuntime:
		p.finding(info, "traceable", "no function, though there are sites for "+counts)
	default:
		p.finding(good, "traceable", counts)
	}
	if len(m.withoutSites) > 0 {
		p.finding(info, "no sites", human.Plural(len(m.withoutSites), "function")+": "+firstFew(m.withoutSites),
			"These are excluded, in assembly, from system headers (see --system-headers), or compiled without cwrap.")
	}
}

func (m *module) showObjects(p *printer) {
	all := len(m.Compiled)
	for _, gap := range m.Gaps {
		isPlainObject := gap.Reason == gaps.NotRebuilt && gap.File != ""
		if isPlainObject || gap.Reason == layout.ReasonPlainLTO {
			all++
		}
	}
	switch {
	case m.Unsure != "":
		p.finding(info, "sources", "any that were compiled without cwrap cannot be named, since "+m.Unsure)
	case all > len(m.Compiled):
		p.finding(info, "sources", human.Count(len(m.Compiled))+" of "+human.Count(all)+" compiled by cwrap")
	case all > 0:
		p.finding(good, "sources", human.Count(all)+" compiled by cwrap")
	}
}

func showDebugInfo(p *printer, path string) {
	binary, err := debuginfo.Open(path)
	if err != nil {
		return
	}
	defer binary.Close()
	switch {
	case binary.HasDebugInfo():
		p.finding(good, "debug info", "found, for --args and --lines")
	case binary.ELF.SectionByType(elf.SHT_SYMTAB) == nil:
		p.finding(info, "debug info", "none, since it is stripped; for --args and --lines, give --debug-file the unstripped binary of a build with -g")
	default:
		p.finding(info, "debug info", "none; --args and --lines need a build with -g")
	}
}

func showGaps(p *printer, found []trace.BuildGap) {
	for _, group := range gaps.Groups(found) {
		var details []string
		for _, subject := range group.Subjects {
			details = append(details, "  "+subject)
		}
		if group.Advice != "" {
			details = append(details, capitalise(group.Advice))
		}
		p.finding(warning, "gap", group.Heading, details...)
	}
}

func capitalise(advice string) string { return strings.ToUpper(advice[:1]) + advice[1:] }

func firstFew(names []string) string {
	const few = 6
	if len(names) > few {
		return strings.Join(names[:few], ", ") + " and " + human.Count(len(names)-few) + " more"
	}
	return strings.Join(names, ", ")
}

func showOtherLibraries(p *printer, libraries []loader.Library, isForeign bool) {
	if len(libraries) == 0 {
		return
	}
	p.heading("Other libraries")
	var system []string
	for _, library := range libraries {
		switch {
		case library.Path == "" && isForeign:
			p.finding(warning, "not found", library.Name, "Set QEMU_LD_PREFIX to the sysroot, or LD_LIBRARY_PATH to the library's folder.")
		case library.Path == "":
			p.finding(warning, "not found", library.Name, "Set LD_LIBRARY_PATH as you do to run the program.")
		case loader.IsSystemLibrary(library.Path):
			system = append(system, library.Name)
		default:
			p.finding(info, "not traced", gaps.ShortPath(gaps.RealPath(library.Path))+" was not built with cwrap", capitalise(gaps.HowToRebuild(library.Path)))
		}
	}
	if len(system) > 0 {
		p.finding(info, "not traced", "the system's: "+firstFew(system))
	}
}

func showVerdict(p *printer, modules []*module) (canTrace bool) {
	functions, gapCount := 0, 0
	for _, m := range modules {
		gapCount += len(m.Gaps)
		if m.HasRuntime {
			functions += m.functions
		}
	}
	verdict := human.Plural(functions, "function") + " can be traced"
	switch {
	case functions == 0:
		p.heading("Nothing can be traced.")
	case gapCount > 0:
		p.heading(verdict + ", with " + human.Plural(gapCount, "gap") + ".")
	default:
		p.heading(verdict + ".")
	}
	return functions > 0
}
