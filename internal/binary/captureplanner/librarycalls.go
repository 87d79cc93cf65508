package captureplanner

import (
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/placement"
	"cwrap/internal/format/captureplan"
	"cwrap/internal/format/libcall"
)

// planLibraryCalls needs no debug information. The sites stand right around the call, so the calling convention holds.
func (m *module) planLibraryCalls(wants func(image.Function) bool, lines bool) []*site {
	var sites []*site
	own := m.ownFunctions()
	for _, call := range m.image.LibraryCalls {
		entry, exit := &site{Site: image.Site{Address: call.Entry, Kind: image.Enter}}, &site{Site: image.Site{Address: call.Exit, Kind: image.Exit}}
		sites = append(sites, entry, exit)
		if lines {
			entry.code = captureplan.Constant(0).Then(captureplan.OpCaller)
		}
		if !wants(call.Function) {
			continue
		}
		prototype, known := libcall.PrototypeOf(call.Symbol)
		if !known || own[call.Symbol] {
			entry.showUnknown()
			continue
		}
		arguments, result := valuePlan{module: m}, valuePlan{module: m}
		arguments.libraryArguments(prototype)
		result.libraryResult(prototype)
		entry.code, entry.entry = append(entry.code, arguments.code...), arguments.pieces
		exit.code, exit.entry = result.code, result.pieces
	}
	return sites
}

// libraryFunctions returns one function for each record of a library's.
func (m *module) libraryFunctions() (functions []image.Function) {
	seen := map[uint64]bool{}
	for _, call := range m.image.LibraryCalls {
		if !seen[call.Record] {
			seen[call.Record] = true
			functions = append(functions, call.Function)
		}
	}
	return functions
}

// ownFunctions returns those that the module defines although the C library is elsewhere. They share only a name with its.
func (m *module) ownFunctions() map[string]bool {
	own := map[string]bool{}
	if libraries, _ := m.binary.ELF.ImportedLibraries(); len(libraries) > 0 {
		for _, symbol := range m.binary.Symbols() {
			own[symbol.Name] = own[symbol.Name] || !symbol.Local
		}
	}
	return own
}

// integerCall places the values of a function that takes and returns only integers and pointers.
func (m *module) integerCall(arguments int) placement.Call {
	word := &debuginfo.Type{Kind: debuginfo.Unsigned, Size: 8, Align: 8}
	return m.convention.Assign(&debuginfo.Signature{Result: word, Parameters: slices.Repeat([]debuginfo.Parameter{{Type: word}}, arguments)})
}

// integerArgument returns code for an argument of such a function, before the call.
func (m *module) integerArgument(position int) captureplan.Code {
	place := m.integerCall(position + 1).Parameters[position]
	if place.OnStack {
		place.Stack -= uint64(m.processor.CallPushes)
	}
	return m.conventionalObject(place).read(0, 64)
}

func (p *valuePlan) libraryArguments(prototype libcall.Prototype) {
	separator := ""
	for i, parameter := range prototype.Parameters {
		if parameter.Type == libcall.Hidden {
			continue
		}
		p.literal(separator + label(parameter.Name))
		separator = ", "
		p.libraryValue(parameter.Type, p.module.integerArgument(i), p.module.integerArgument(i+1))
	}
}

func (p *valuePlan) libraryValue(t libcall.Type, value, next captureplan.Code) {
	switch t {
	case libcall.Int:
		p.number(captureplan.Signed, value, 32)
	case libcall.Unsigned:
		p.number(captureplan.Unsigned, value, 32)
	case libcall.Long:
		p.number(captureplan.Signed, value, 64)
	case libcall.Size:
		p.number(captureplan.Unsigned, value, 64)
	case libcall.Char:
		p.number(captureplan.Char, value, 8)
	case libcall.Mode:
		p.number(captureplan.Octal, value, 32)
	case libcall.OpenFlags:
		p.number(p.module.openFlags(), value, 32)
	case libcall.Pointer:
		p.number(captureplan.Pointer, value, 64)
	case libcall.UniqueLock:
		p.number(captureplan.Pointer, value.Load(8), 64) // its first member
	case libcall.String:
		p.captureItem(captureplan.CString, captureplan.OpString, value)
	case libcall.Bytes:
		p.captureItem(captureplan.CString, captureplan.OpText, value, next)
	case libcall.Timespec:
		p.choose(value.IsZero(), func(p *valuePlan) {
			p.literal("{tv_sec=")
			p.number(captureplan.Signed, value.Load(8), 64)
			p.literal(", tv_nsec=")
			p.number(captureplan.Signed, value.Plus(8).Load(8), 64)
			p.literal("}")
		}, saying("0x0"))
	case libcall.More:
		p.literal("...")
	}
}

func (p *valuePlan) libraryResult(prototype libcall.Prototype) {
	result, cause := p.module.conventionalObject(p.module.integerCall(0).Result).read(0, 64), captureplan.Code{byte(captureplan.OpErrno)}
	p.libraryValue(prototype.Result, result, nil)
	minusOne := captureplan.Constant(-1)
	if prototype.Result == libcall.Int {
		minusOne = captureplan.Constant(1<<32 - 1)
		result = result.With(captureplan.OpAnd, minusOne)
	}
	var failed captureplan.Code
	switch prototype.Failure {
	case libcall.MinusOne:
		failed = result.Equals(minusOne)
	case libcall.Null:
		failed = result.IsZero()
	case libcall.ErrorNumber:
		failed, cause = result.IsZero().IsZero(), result
	default:
		return
	}
	p.choose(failed, saying(""), func(p *valuePlan) {
		p.literal(" (")
		p.number(captureplan.Errno, cause, 32)
		p.literal(")")
	})
}
