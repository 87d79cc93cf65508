package gsym

import (
	"cmp"
	"maps"
	"slices"
	"sort"
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/machinecode"
)

// Source finds functions by address.
type Source interface {
	// FunctionAt returns nil if no function is at the address.
	FunctionAt(address uint64) (*Function, error)
}

// DWARF is a Source that converts a binary's units as they are asked for.
type DWARF struct {
	binary  *debuginfo.Binary
	units   map[int][]*Function
	merging map[uint64]func() *machinecode.Function // see MayBeMerged
}

// FromDWARF returns the source for a binary, which must stay open.
func FromDWARF(binary *debuginfo.Binary) (*DWARF, error) {
	if err := binary.Load(); err != nil {
		return nil, err
	}
	return &DWARF{binary: binary, units: map[int][]*Function{}, merging: map[uint64]func() *machinecode.Function{}}, nil
}

// Missing returns why some functions that the source has given have neither definitions nor inlined calls, or nil.
func Missing(source Source) error {
	if d, ok := source.(*DWARF); ok {
		return d.binary.Missing()
	}
	return nil
}

// FunctionAt implements Source.
func (d *DWARF) FunctionAt(address uint64) (*Function, error) {
	function, err := d.describedAt(address)
	if function != nil || err != nil {
		return function, err
	}
	return d.thunkAt(address)
}

// thunkAt gives a thunk the definition of its method, which may have been inlined into it.
func (d *DWARF) thunkAt(address uint64) (*Function, error) {
	thunk := d.binary.ThunkAt(address)
	if thunk == nil {
		return nil, nil
	}
	method, err := d.describedAt(thunk.MethodAddress)
	if method == nil {
		return nil, err
	}
	function := fromSymbol(thunk.Symbol)
	function.Defined = method.Defined
	return function, nil
}

func (d *DWARF) describedAt(address uint64) (*Function, error) {
	number, ok := d.binary.UnitAt(address)
	if !ok {
		return nil, nil
	}
	functions, ok := d.units[number]
	if !ok {
		d.units[number] = nil // a damaged unit is reported once
		unit, err := d.binary.Unit(number)
		if err != nil {
			return nil, err
		}
		if functions, err = d.convert(unit); err != nil {
			return nil, err
		}
		d.units[number] = functions
	}
	i := sort.Search(len(functions), func(i int) bool { return functions[i].Start() > address }) - 1
	if i < 0 || !functions[i].contains(address) {
		return nil, nil
	}
	return functions[i], nil
}

// all passes on each function once, and then the symbols that have no debug information.
func (d *DWARF) all(use func(*Function)) error {
	defined := map[uint64]debuginfo.Position{}
	add := func(function *Function) {
		if _, seen := defined[function.Start()]; !seen {
			defined[function.Start()] = function.Defined
			use(function)
		}
	}
	for unit, err := range d.binary.Units() {
		if err != nil {
			return err
		}
		functions, err := d.convert(unit)
		if err != nil {
			return err
		}
		for _, function := range functions {
			add(function)
		}
	}
	for _, symbol := range d.binary.Symbols() {
		function := fromSymbol(symbol)
		if thunk := d.binary.ThunkAt(symbol.Address); thunk != nil {
			function.Defined = defined[thunk.MethodAddress]
		}
		if symbol.Size > 0 {
			add(function)
		}
	}
	return nil
}

func fromSymbol(symbol debuginfo.Symbol) *Function {
	return &Function{Scope: Scope{Name: symbol.Name, Ranges: []debuginfo.Range{{Start: symbol.Address, End: symbol.Address + symbol.Size}}}}
}

// convert returns the unit's functions by address.
func (d *DWARF) convert(unit *debuginfo.Unit) ([]*Function, error) {
	rows, err := unit.Lines()
	if err != nil {
		return nil, err
	}
	byStart := map[uint64]*Function{}
	for _, function := range unit.Functions {
		d.noteMerging(function)
		for _, code := range function.Ranges {
			scope := convertScope(function, code)
			scope.Name = d.nameOf(function)
			scope.Ranges = []debuginfo.Range{code}
			byStart[code.Start] = &Function{Scope: scope, Rows: rowsIn(rows, code)}
		}
	}
	if unit.Missing != nil { // its functions are in that file, but its lines are here
		for _, row := range rows {
			if symbols := d.binary.SymbolsAt(row.Address); len(symbols) > 0 && symbols[0].Size > 0 && row.Line != 0 {
				function := fromSymbol(symbols[0])
				function.Rows, function.inlinedUnknown = rowsIn(rows, function.Ranges[0]), true
				byStart[row.Address] = function
			}
		}
	}
	return slices.SortedFunc(maps.Values(byStart), func(x, y *Function) int { return cmp.Compare(x.Start(), y.Start()) }), nil
}

// nameOf takes from the symbol table the mangled names that gcc leaves out of the debug information.
func (d *DWARF) nameOf(function *debuginfo.Function) string {
	name := function.Symbol()
	symbols := d.binary.SymbolsAt(function.Ranges[0].Start)
	if len(symbols) > 0 && !strings.HasPrefix(name, "_Z") && (name == "" || strings.HasPrefix(symbols[0].Name, "_Z")) {
		return symbols[0].Name
	}
	return cmp.Or(name, "?")
}

// convertScope returns the part of a function or inlined copy that lies in a stretch of code.
func convertScope(function *debuginfo.Function, code debuginfo.Range) Scope {
	var scope Scope
	for _, r := range function.Ranges {
		r.Start, r.End = max(r.Start, code.Start), min(r.End, code.End)
		if r.Start < r.End {
			scope.Ranges = append(scope.Ranges, r)
		}
	}
	for _, inlined := range function.Inlined {
		if inner := convertScope(inlined, code); len(inner.Ranges) > 0 {
			scope.Inlined = append(scope.Inlined, inner)
			scope.Ranges = append(scope.Ranges, inner.Ranges...)
		}
	}
	if len(scope.Ranges) > 0 {
		scope.Name = function.Symbol()
		scope.Defined = function.Defined()
		scope.Called = function.Called()
		scope.Ranges = union(scope.Ranges)
	}
	return scope
}

func union(ranges []debuginfo.Range) []debuginfo.Range {
	slices.SortFunc(ranges, func(x, y debuginfo.Range) int { return cmp.Compare(x.Start, y.Start) })
	joined := ranges[:1]
	for _, r := range ranges[1:] {
		if last := &joined[len(joined)-1]; r.Start <= last.End {
			last.End = max(last.End, r.End)
		} else {
			joined = append(joined, r)
		}
	}
	return joined
}

// rowsIn returns the rows for a stretch of code, without those that repeat the line before.
func rowsIn(rows []debuginfo.Row, code debuginfo.Range) []debuginfo.Row {
	var inside []debuginfo.Row
	first := sort.Search(len(rows), func(i int) bool { return rows[i].Address > code.Start })
	for _, row := range rows[max(first-1, 0):] {
		if row.Address >= code.End {
			break
		}
		row.Address = max(row.Address, code.Start)
		if len(inside) == 0 || inside[len(inside)-1].Position != row.Position {
			inside = append(inside, row)
		}
	}
	return inside
}
