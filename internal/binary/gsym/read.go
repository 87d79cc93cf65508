package gsym

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sort"

	"cwrap/internal/base/cursor"
	"cwrap/internal/binary/debuginfo"
)

// ErrNotGSYM reports a file of another kind.
var ErrNotGSYM = errors.New("not a GSYM file")

// maxNesting bounds the depth of inlining, against damaged files.
const maxNesting = 1000

// File is a GSYM file. It is a Source that decodes only the functions that are asked for.
type File struct {
	ID []byte // the binary's build id

	name             string
	data             []byte
	base, offsetSize uint64
	addresses, infos []byte
	files, strings   []byte
	hasDefinitions   bool
	decoded          map[int]*Function
}

// Open reads the GSYM file at path.
func Open(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	start := make([]byte, len(magic))
	if _, err := io.ReadFull(file, start); err != nil || string(start) != magic {
		return nil, fmt.Errorf("%s: %w", path, ErrNotGSYM)
	}
	rest, err := io.ReadAll(file)
	if err != nil {
		return nil, err
	}
	return Parse(path, append(start, rest...))
}

// Parse reads a GSYM file's content. Its name is for errors.
func Parse(name string, data []byte) (*File, error) {
	header := cursor.New(data)
	if string(header.Bytes(4)) != magic {
		return nil, fmt.Errorf("%s: %w", name, ErrNotGSYM)
	}
	if found := header.Uint(2); found != version && !header.Failed() {
		return nil, fmt.Errorf("%s: GSYM version %d, but this cwrap reads version %d", name, found, version)
	}
	f := &File{name: name, data: data, offsetSize: header.Uint(1), decoded: map[int]*Function{}}
	idSize := header.Uint(1)
	f.base = header.Uint(8)
	count := header.Uint(4)
	strings := cursor.At(data, header.Uint(4))
	f.strings = strings.Bytes(header.Uint(4))
	id := header.Bytes(debuginfo.MaxIDSize)
	f.addresses = header.Bytes(count * f.offsetSize)
	header.Bytes(-header.Offset() & 3)
	f.infos = header.Bytes(4 * count)
	f.files = header.Bytes(8 * header.Uint(4))
	if header.Failed() || strings.Failed() || idSize > debuginfo.MaxIDSize || f.offsetSize == 0 || f.offsetSize > 8 {
		return nil, f.damaged()
	}
	f.ID, f.hasDefinitions = id[:idSize], cursor.At(f.strings, 1).CString() == definitionsMark
	return f, nil
}

func (f *File) damaged() error { return fmt.Errorf("%s: damaged GSYM file", f.name) }

func (f *File) address(i int) uint64 {
	return f.base + cursor.At(f.addresses, uint64(i)*f.offsetSize).Uint(f.offsetSize)
}

// FunctionAt implements Source, by binary search.
func (f *File) FunctionAt(address uint64) (*Function, error) {
	i := sort.Search(len(f.infos)/4, func(i int) bool { return f.address(i) > address }) - 1
	if i < 0 {
		return nil, nil
	}
	function, ok := f.decoded[i]
	if !ok {
		d := decoder{File: f}
		function = d.function(f.address(i), cursor.At(f.data, cursor.At(f.infos, 4*uint64(i)).Uint(4)))
		if d.failed {
			return nil, f.damaged()
		}
		f.decoded[i] = function
	}
	if !function.contains(address) {
		return nil, nil
	}
	return function, nil
}

// decoder decodes one function.
type decoder struct {
	*File
	failed bool
}

func (d *decoder) check(data *cursor.Cursor) { d.failed = d.failed || data.Failed() }

func (d *decoder) text(offset uint64) string {
	data := cursor.At(d.strings, offset)
	defer d.check(data)
	return data.CString()
}

func (d *decoder) file(number uint64) string {
	data := cursor.At(d.files, 8*number)
	defer d.check(data)
	folder, name := d.text(data.Uint(4)), d.text(data.Uint(4))
	if folder == "" {
		return name
	}
	return folder + "/" + name
}

func (d *decoder) position(data *cursor.Cursor) debuginfo.Position {
	return debuginfo.Position{File: d.file(data.ULEB()), Line: uint32(data.ULEB())}
}

func (d *decoder) function(start uint64, data *cursor.Cursor) *Function {
	defer d.check(data)
	function := &Function{Scope: Scope{Ranges: []debuginfo.Range{{Start: start, End: start + data.Uint(4)}}, Name: d.text(data.Uint(4))}}
	for {
		kind := data.Uint(4)
		info := cursor.New(data.Bytes(data.Uint(4)))
		switch kind {
		case infoLines:
			function.Rows = d.rows(start, info)
		case infoInline:
			function.Inlined = d.scope(start, info, 0).Inlined
		case infoEnd:
			if d.hasDefinitions {
				d.definitions(&function.Scope, data)
			}
			return function
		}
		d.check(info)
	}
}

func (d *decoder) rows(start uint64, data *cursor.Cursor) (rows []debuginfo.Row) {
	minStep := data.SLEB()
	steps := data.SLEB() - minStep + 1
	row := debuginfo.Row{Address: start, Position: debuginfo.Position{Line: uint32(data.ULEB())}}
	file, named := uint64(1), false
	for op := data.Byte(); op != lineEnd && steps > 0; op = data.Byte() {
		switch op {
		case lineSetFile:
			file = data.ULEB()
			named = false
			continue
		case lineAdvanceLine:
			row.Line += uint32(data.SLEB())
			continue
		case lineAdvanceAddress:
			row.Address += data.ULEB()
		default:
			special := int64(op - lineFirstSpecial)
			row.Line, row.Address = row.Line+uint32(minStep+special%steps), row.Address+uint64(special/steps)
		}
		if !named {
			row.File = d.file(file)
			named = true
		}
		rows = append(rows, row)
	}
	return rows
}

// scope returns a scope without ranges at the end of a list.
func (d *decoder) scope(base uint64, data *cursor.Cursor, depth int) (scope Scope) {
	if depth > maxNesting {
		data.Fail()
	}
	for count := data.ULEB(); count > 0 && !data.Failed(); count-- {
		start := base + data.ULEB()
		scope.Ranges = append(scope.Ranges, debuginfo.Range{Start: start, End: start + data.ULEB()})
	}
	if len(scope.Ranges) == 0 {
		return scope
	}
	hasChildren := data.Byte() != 0
	scope.Name = d.text(data.Uint(4))
	scope.Called = d.position(data)
	for hasChildren {
		inlined := d.scope(scope.Ranges[0].Start, data, depth+1)
		hasChildren = len(inlined.Ranges) > 0
		if hasChildren {
			scope.Inlined = append(scope.Inlined, inlined)
		}
	}
	return scope
}

func (d *decoder) definitions(scope *Scope, data *cursor.Cursor) {
	scope.Defined = d.position(data)
	for i := range scope.Inlined {
		d.definitions(&scope.Inlined[i], data)
	}
}
