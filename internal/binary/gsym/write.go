package gsym

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"

	"cwrap/internal/base/cursor"
	"cwrap/internal/binary/debuginfo"
)

// The steps in line that a one-byte operation can take.
const minLineStep, maxLineStep = -4, 10

// writer collects functions, each encoded as it comes, and the strings and files that they share.
type writer struct {
	functions []encodedFunction
	strings   []byte
	offsets   map[string]uint32
	files     []byte
	numbers   map[string]uint64
}

type encodedFunction struct {
	address uint64
	data    []byte
}

// Encode returns the GSYM file for the whole binary.
func (d *DWARF) Encode() ([]byte, error) {
	w := writer{offsets: map[string]uint32{}, numbers: map[string]uint64{}}
	w.text("")
	w.text(definitionsMark)
	w.file("")
	if err := d.all(w.add); err != nil {
		return nil, err
	}
	if len(w.functions) == 0 {
		return nil, errors.New(d.binary.Path + " has no functions")
	}
	data := w.finish(d.binary.ID)
	if len(data) > math.MaxUint32 {
		return nil, errors.New("a GSYM file cannot be larger than 4 GiB")
	}
	return data, nil
}

func (w *writer) text(text string) uint32 {
	offset, ok := w.offsets[text]
	if !ok {
		offset = uint32(len(w.strings))
		w.offsets[text] = offset
		w.strings = append(append(w.strings, text...), 0)
	}
	return offset
}

func (w *writer) file(path string) uint64 {
	number, ok := w.numbers[path]
	if !ok {
		folder, name := "", path
		if slash := strings.LastIndexByte(path, '/'); slash > 0 {
			folder, name = path[:slash], path[slash+1:]
		}
		number = uint64(len(w.numbers))
		w.numbers[path] = number
		w.files = appendWords(w.files, w.text(folder), w.text(name))
	}
	return number
}

func appendWords(data []byte, words ...uint32) []byte {
	for _, word := range words {
		data = binary.LittleEndian.AppendUint32(data, word)
	}
	return data
}

func appendInfo(data []byte, kind uint32, info []byte) []byte {
	return append(appendWords(data, kind, uint32(len(info))), info...)
}

func align(data []byte) []byte { return append(data, make([]byte, -len(data)&3)...) }

func (w *writer) add(function *Function) {
	data := appendWords(nil, uint32(function.Ranges[0].End-function.Start()), w.text(function.Name))
	if len(function.Rows) > 0 {
		data = appendInfo(data, infoLines, w.lines(function))
	}
	if len(function.Inlined) > 0 {
		data = appendInfo(data, infoInline, w.appendScope(nil, &function.Scope, function.Start()))
	}
	data = w.appendDefinitions(appendInfo(data, infoEnd, nil), &function.Scope)
	w.functions = append(w.functions, encodedFunction{function.Start(), align(data)})
}

func (w *writer) lines(function *Function) []byte {
	address := function.Start()
	file := uint64(1)
	line := int64(function.Rows[0].Line)
	data := binary.AppendUvarint(cursor.AppendSLEB(cursor.AppendSLEB(nil, minLineStep), maxLineStep), uint64(line))
	for _, row := range function.Rows {
		if number := w.file(row.File); number != file {
			data = binary.AppendUvarint(append(data, lineSetFile), number)
			file = number
		}
		data = appendStep(data, row.Address-address, int64(row.Line)-line)
		address, line = row.Address, int64(row.Line)
	}
	return append(data, lineEnd)
}

func appendStep(data []byte, bytes uint64, lines int64) []byte {
	if lines < minLineStep || lines > maxLineStep {
		data = cursor.AppendSLEB(append(data, lineAdvanceLine), lines)
		lines = 0
	}
	if special := lineFirstSpecial + uint64(lines-minLineStep) + bytes*(maxLineStep-minLineStep+1); special <= math.MaxUint8 {
		return append(data, byte(special))
	}
	if lines != 0 {
		data = cursor.AppendSLEB(append(data, lineAdvanceLine), lines)
	}
	return binary.AppendUvarint(append(data, lineAdvanceAddress), bytes)
}

func (w *writer) appendScope(data []byte, scope *Scope, base uint64) []byte {
	data = binary.AppendUvarint(data, uint64(len(scope.Ranges)))
	for _, r := range scope.Ranges {
		data = binary.AppendUvarint(binary.AppendUvarint(data, r.Start-base), r.End-r.Start)
	}
	hasChildren := byte(min(len(scope.Inlined), 1))
	data = w.appendPosition(appendWords(append(data, hasChildren), w.text(scope.Name)), scope.Called)
	for i := range scope.Inlined {
		data = w.appendScope(data, &scope.Inlined[i], scope.Ranges[0].Start)
	}
	if hasChildren != 0 {
		data = append(data, 0)
	}
	return data
}

func (w *writer) appendDefinitions(data []byte, scope *Scope) []byte {
	data = w.appendPosition(data, scope.Defined)
	for i := range scope.Inlined {
		data = w.appendDefinitions(data, &scope.Inlined[i])
	}
	return data
}

func (w *writer) appendPosition(data []byte, position debuginfo.Position) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(data, w.file(position.File)), uint64(position.Line))
}

func (w *writer) finish(id []byte) []byte {
	slices.SortFunc(w.functions, func(x, y encodedFunction) int { return cmp.Compare(x.address, y.address) })
	base, count := w.functions[0].address, len(w.functions)
	offsetSize := 1
	for offsetSize < 8 && (w.functions[count-1].address-base)>>(8*offsetSize) != 0 {
		offsetSize *= 2
	}
	var addresses []byte
	for _, function := range w.functions {
		addresses = append(addresses, binary.LittleEndian.AppendUint64(nil, function.address-base)[:offsetSize]...)
	}
	addresses = align(addresses)
	stringsAt := headerSize + len(addresses) + 4*count + 4 + len(w.files)

	data := append([]byte(magic), version, 0, byte(offsetSize), byte(len(id)))
	data = appendWords(binary.LittleEndian.AppendUint64(data, base), uint32(count), uint32(stringsAt), uint32(len(w.strings)))
	data = slices.Concat(data, id, make([]byte, debuginfo.MaxIDSize-len(id)), addresses)
	next := (stringsAt + len(w.strings) + 3) &^ 3
	for _, function := range w.functions {
		data = appendWords(data, uint32(next))
		next += len(function.data)
	}
	data = align(slices.Concat(appendWords(data, uint32(len(w.numbers))), w.files, w.strings))
	for _, function := range w.functions {
		data = append(data, function.data...)
	}
	return data
}
