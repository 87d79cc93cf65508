package doctor

import (
	"debug/elf"
	"path/filepath"
	"slices"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/loader"
	"cwrap/internal/format/layout"
	"cwrap/internal/trace"
	"cwrap/internal/trace/gaps"
)

// origin says what made an object.
type origin int

const (
	byCwrap origin = iota
	byPlainGCC
	withoutCode // data or assembly, which has nothing to trace
	unreadable
)

type object struct {
	name   string
	origin origin
	notes  []layout.BuildNote // of gaps
}

func readObject(name string, file *elf.File) object {
	notes, err := image.BuildNotes(file)
	o := object{name: name}
	switch {
	case err != nil || !loader.IsTraceable(file):
		o.origin = unreadable
	case len(notes) > 0 || file.Section(layout.SiteSection) != nil:
		// Whether plain gcc links it is yet to be seen.
		o.notes = slices.DeleteFunc(notes, func(note layout.BuildNote) bool {
			return note.Reason == layout.ReasonCompiled || note.Reason == layout.ReasonUnlinkedLTO
		})
	case hasCompiledCode(file):
		o.origin = byPlainGCC
	default:
		o.origin = withoutCode
	}
	return o
}

// hasCompiledCode tells a compiler's work from assembly by the name that it signs with.
func hasCompiledCode(file *elf.File) bool {
	isCode := func(s *elf.Section) bool {
		return s.Flags&elf.SHF_EXECINSTR != 0 && s.Size > 0 || strings.HasPrefix(s.Name, ".gnu.lto_")
	}
	return file.Section(".comment") != nil && slices.ContainsFunc(file.Sections, isCode)
}

func showObjects(p *printer, path string, objects []object) (canTrace bool) {
	var names [unreadable + 1][]string
	var found []trace.BuildGap
	for _, o := range objects {
		names[o.origin] = append(names[o.origin], filepath.Base(o.name))
		for _, note := range o.notes {
			found = append(found, trace.BuildGap{Binary: path, BuildNote: note})
		}
		if o.origin == byPlainGCC {
			found = append(found, trace.BuildGap{Binary: path, BuildNote: layout.BuildNote{Reason: gaps.NotRebuilt, File: o.name}})
		}
	}
	p.heading(path)
	g := info
	if len(names[byCwrap]) > 0 {
		g = good
	}
	p.finding(g, "objects", human.Count(len(names[byCwrap]))+" of "+human.Count(len(objects))+" compiled by cwrap")
	if len(names[withoutCode]) > 0 {
		p.finding(info, "other", "data, assembly or stripped: "+firstFew(names[withoutCode]))
	}
	if len(names[unreadable]) > 0 {
		p.finding(warning, "unreadable", "damaged, or not an x86-64 or aarch64 object: "+firstFew(names[unreadable]))
	}
	showGaps(p, found)
	canTrace = len(names[byCwrap]) > 0
	if canTrace {
		p.heading("Link with cwrap, and give the program to cwrap doctor for the whole picture.")
	} else {
		p.heading("Nothing can be traced.")
	}
	return canTrace
}
