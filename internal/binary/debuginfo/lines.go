package debuginfo

import (
	"cmp"
	"debug/dwarf"
	"errors"
	"io"
	"path"
	"slices"
)

// Position is a line of source. The zero value means that it is unknown.
type Position struct {
	File string
	Line uint32
}

// Row says which line the code from Address up to the next row comes from.
type Row struct {
	Address uint64
	Position
}

// Lines returns the unit's line table, with at most one row for each address, in order. A row without a
// position marks the end of a stretch of code.
func (u *Unit) Lines() ([]Row, error) {
	reader, err := u.lineReader(u.root.part)
	if err != nil {
		return nil, u.binary.damaged(err)
	}
	var sequences [][]Row
	names := map[*dwarf.LineFile]string{nil: ""}
	for sequence := []Row(nil); reader != nil; {
		var entry dwarf.LineEntry
		if err := reader.Next(&entry); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, u.binary.damaged(err)
		}
		if _, ok := names[entry.File]; !ok {
			names[entry.File] = absolute(u.folder(u.root.part), entry.File.Name)
		}
		if !entry.EndSequence {
			sequence = appendRow(sequence, Row{entry.Address, Position{names[entry.File], uint32(entry.Line)}})
			continue
		}
		if len(sequence) > 0 && u.binary.isCode(sequence[0].Address) {
			sequences = append(sequences, appendRow(sequence, Row{Address: entry.Address}))
		}
		sequence = nil
	}
	return joinSequences(sequences), nil
}

func joinSequences(sequences [][]Row) []Row {
	slices.SortStableFunc(sequences, func(x, y []Row) int { return cmp.Compare(x[0].Address, y[0].Address) })
	var rows []Row
	for _, sequence := range sequences {
		for _, row := range sequence {
			rows = appendRow(rows, row)
		}
	}
	return rows
}

// appendRow lets the last row for an address stand, as debuggers do.
func appendRow(rows []Row, row Row) []Row {
	if len(rows) == 0 || rows[len(rows)-1].Address < row.Address {
		return append(rows, row)
	}
	if rows[len(rows)-1].Address == row.Address {
		rows[len(rows)-1] = row
	}
	return rows
}

// lineReader returns nil if the part has no line table.
func (u *Unit) lineReader(p *part) (*dwarf.LineReader, error) {
	if p.kind != unitType { // a split type unit has a list of files of its own
		p = p.inBinary()
	}
	// debug/dwarf reads a line table only for a unit that it has read, so it is given one with nothing in it.
	const root = 11
	info := []byte{8, 0, 0, 0, 4, 0, 0, 0, 0, 0, 8, 0}
	data, err := dwarf.New([]byte{0}, nil, nil, info, p.sections["line"], nil, nil, p.sections["str"])
	if err == nil {
		err = data.AddSection(".debug_line_str", p.sections["line_str"])
	}
	if err != nil {
		return nil, err
	}
	return data.LineReader(&dwarf.Entry{Offset: root, Field: []dwarf.Field{
		{Attr: dwarf.AttrStmtList, Val: p.top.Val(dwarf.AttrStmtList)},
		{Attr: dwarf.AttrCompDir, Val: u.folder(p)},
	}})
}

// folder returns where a part was compiled.
func (u *Unit) folder(p *part) string {
	return cmp.Or(textOf(p.top, dwarf.AttrCompDir), textOf(u.root.part.inBinary().top, dwarf.AttrCompDir))
}

func (u *Unit) fileName(p *part, index uint64) string {
	if !p.filesKnown {
		p.filesKnown = true
		if reader, err := u.lineReader(p); err == nil && reader != nil {
			p.files = make([]string, len(reader.Files()))
			for i, file := range reader.Files() {
				if file != nil {
					p.files[i] = absolute(u.folder(p), file.Name)
				}
			}
		}
	}
	if index >= uint64(len(p.files)) {
		return ""
	}
	return p.files[index]
}

// absolute completes a name that DWARF 5 gives relative to the folder of the compilation. That folder is
// itself relative after -fdebug-prefix-map, and then the name stays as it is.
func absolute(folder, name string) string {
	if !path.IsAbs(name) && path.IsAbs(folder) {
		return path.Join(folder, name)
	}
	return path.Clean(name)
}
