package debuginfo

import (
	"cmp"
	"debug/dwarf"
	"errors"
	"path/filepath"
	"slices"
	"sort"
)

// With -gsplit-dwarf, the binary keeps a skeleton of each unit, with its addresses and lines. The rest is in a .dwo
// file, or in a .dwp file that packages those of a binary.

var errOtherBuild = errors.New("it belongs to another build")

// splitName returns the name of a skeleton's .dwo file, or "" if the part is no skeleton.
func (p *part) splitName() string {
	return cmp.Or(textOf(p.top, dwarf.AttrDwoName), textOf(p.top, attrGNUSplitFileName))
}

func (p *part) splitID() uint64 { return cmp.Or(p.id, numberOf(p.top, attrGNUSplitID)) }

// readSplit reads the unit that a skeleton stands for, from the first file that has it.
func (b *Binary) readSplit(skeleton *part) (*Unit, error) {
	name := skeleton.splitName()
	recorded := name
	if !filepath.IsAbs(name) {
		recorded = filepath.Join(textOf(skeleton.top, dwarf.AttrCompDir), name)
	}
	var packages, files []string
	for _, binary := range []string{b.Path, realPath(b.Path), b.debugPath} {
		packages = append(packages, binary+".dwp")
		files = append(files, filepath.Join(filepath.Dir(binary), name), filepath.Join(filepath.Dir(binary), filepath.Base(name)))
	}
	paths := slices.Concat(packages, []string{recorded}, files)
	return readFirst(paths, recorded, func(path string) (*Unit, error) { return b.readSplitFrom(path, skeleton) })
}

// splitFile is a .dwo or .dwp file.
type splitFile struct {
	byID map[uint64]*header
	err  error
}

func (b *Binary) readSplitFrom(path string, skeleton *part) (*Unit, error) {
	file, known := b.packages[path]
	if !known {
		file = openSplitFile(path, skeleton)
	}
	if filepath.Ext(path) == ".dwp" { // all units look there, while a .dwo file is freed with its unit
		b.packages[path] = file
	}
	h := file.byID[skeleton.splitID()]
	if h == nil {
		return nil, cmp.Or(file.err, errOtherBuild)
	}
	own, err := openPart(h, skeleton)
	if err != nil {
		return nil, damaged(err)
	}
	unit, err := b.readUnit(own)
	if err != nil {
		return nil, damaged(err)
	}
	if !b.matchesCode(unit, skeleton) {
		return nil, errOtherBuild
	}
	return unit, nil
}

func openSplitFile(path string, skeleton *part) splitFile {
	s, err := readCompanion(path, 0, nil)
	if err != nil {
		return splitFile{err: err}
	}
	file := splitFile{byID: map[uint64]*header{}}
	for _, h := range s.headers {
		if h.kind == unitType {
			continue
		}
		if p, err := openPart(h, skeleton); err != nil {
			file.err = damaged(err)
		} else {
			file.byID[p.splitID()] = h
		}
	}
	return file
}

// matchesCode compares a split unit's functions with the binary's. The id alone does not settle it: gcc computes that
// from the declarations, so it survives many changes to a function's body.
func (b *Binary) matchesCode(unit *Unit, skeleton *part) bool {
	symbols, code := b.Symbols(), b.ranges(skeleton, skeleton.top)
	starts := map[uint64]bool{}
	for _, r := range code {
		starts[r.Start] = true
	}
	fits := func(r Range) bool {
		if i := sort.Search(len(symbols), func(i int) bool { return symbols[i].Address > r.Start }) - 1; i >= 0 {
			if s := symbols[i]; r.Start-s.Address < s.Size {
				return slices.ContainsFunc(b.SymbolsAt(r.Start), func(s Symbol) bool { return s.Size == r.End-r.Start })
			}
		}
		return starts[r.Start] || slices.ContainsFunc(code, func(c Range) bool { return c.Start <= r.Start && r.End <= c.End })
	}
	for _, entry := range unit.dies {
		if entry.Tag == dwarf.TagSubprogram && slices.ContainsFunc(entry.ranges(), func(r Range) bool { return !fits(r) }) {
			return false
		}
	}
	return true
}
