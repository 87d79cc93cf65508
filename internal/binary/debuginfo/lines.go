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
	reader, err := u.binary.dwarf.LineReader(u.root.Entry)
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
			names[entry.File] = u.absolute(entry.File.Name)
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

func (u *Unit) fileName(index uint64) string {
	if !u.filesKnown {
		u.filesKnown = true
		if reader, err := u.binary.dwarf.LineReader(u.root.Entry); err == nil && reader != nil {
			u.files = make([]string, len(reader.Files()))
			for i, file := range reader.Files() {
				if file != nil {
					u.files[i] = u.absolute(file.Name)
				}
			}
		}
	}
	if index >= uint64(len(u.files)) {
		return ""
	}
	return u.files[index]
}

// absolute completes a name that DWARF 5 gives relative to the folder of the compilation. That folder is
// itself relative after -fdebug-prefix-map, and then the name stays as it is.
func (u *Unit) absolute(name string) string {
	if folder := u.root.text(dwarf.AttrCompDir); !path.IsAbs(name) && path.IsAbs(folder) {
		return path.Join(folder, name)
	}
	return path.Clean(name)
}
