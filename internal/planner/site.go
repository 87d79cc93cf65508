package planner

import (
	"debug/elf"
	"slices"

	"cwrap/internal/debuginfo"
	"cwrap/internal/image"
	"cwrap/internal/plan"
	"cwrap/internal/sysv"
)

const siteSize = 5

// showUnknown keeps a function without debug information from looking like one without parameters.
func (s *site) showUnknown() {
	if s.Kind == image.Enter {
		s.entry = []plan.Piece{{Text: "?"}}
	}
}

// described returns the address whose debug information applies to the site.
func (s *site) described() uint64 {
	if s.thunk != nil {
		return s.thunk.MethodAddress
	}
	return s.Address
}

func (m *module) planSite(unit *debuginfo.Unit, s *site) {
	host := unit.FunctionAt(s.described())
	if host == nil {
		s.showUnknown()
		return
	}
	if s.thunk != nil {
		s.planThunk(unit, host)
		return
	}
	function, byConvention := m.functionOf(host, s)
	var signature *debuginfo.Signature
	if function != nil {
		signature = function.Signature()
	}
	if signature == nil {
		s.showUnknown()
		return
	}
	call := sysv.Call{Parameters: make([]sysv.Place, len(signature.Parameters))}
	if byConvention {
		call = sysv.Places(unit, host, signature)
	} else if function == host && m.atEdge(s) && m.keepsResult(host, signature) {
		call.Result = sysv.Assign(signature).Result
	}
	var p printer
	if s.Kind == image.Enter {
		p.arguments(signature, call, m.newLocator(unit, host, function, s).find)
	} else if signature.Result.Underlying().Kind != debuginfo.Void {
		p.value(signature.Result, conventionalObject(call.Result))
	}
	s.code, s.entry = append(s.code, p.code...), p.pieces
}

// functionOf finds the copy of its function that a site belongs to, or nil. The calling convention holds only
// for the function itself, at its first instruction and at a ret.
func (m *module) functionOf(host *debuginfo.Function, s *site) (function *debuginfo.Function, byConvention bool) {
	if m.atEdge(s) {
		// The rewriter may have moved the site into what the debug information counts as inlined code.
		isOwn := func(symbol debuginfo.Symbol) bool { return symbol.Name == s.symbol && !debuginfo.IsClone(symbol.Name) }
		if slices.ContainsFunc(m.binary.SymbolsAt(host.Ranges[0].Start), isOwn) {
			return host, true
		}
		if debuginfo.NameFits(host.Symbol(), s.symbol) {
			return host, false
		}
	}
	for _, scope := range slices.Backward(host.Scopes(s.Address)) {
		if name := scope.Symbol(); debuginfo.NameFits(name, s.symbol) {
			return scope, false
		} else if !debuginfo.IsHook(name) {
			break
		}
	}
	return nil, false
}

// atEdge reports whether an entry site is its host's first instruction, or an exit site is followed by ret.
func (m *module) atEdge(s *site) bool {
	const endbr64, ret, repRet = "\xf3\x0f\x1e\xfa", "\xc3", "\xf3\xc3"
	if s.Kind == image.Exit {
		return m.codeIs(s.Address+siteSize, ret) || m.codeIs(s.Address+siteSize, repRet)
	}
	return s.Address == s.host || (s.Address == s.host+uint64(len(endbr64)) && m.codeIs(s.host, endbr64))
}

func (m *module) codeIs(address uint64, code string) bool {
	return string(m.codeAt(address, len(code))) == code
}

// codeAt returns fewer bytes at the end of a segment.
func (m *module) codeAt(address uint64, size int) []byte {
	for _, segment := range m.binary.ELF.Progs {
		if segment.Type == elf.PT_LOAD && address-segment.Vaddr < segment.Filesz {
			found := make([]byte, size)
			size, _ = segment.ReadAt(found, int64(address-segment.Vaddr))
			return found[:size]
		}
	}
	return nil
}

// frameAddress returns the code for the canonical frame address at an entry site, or nil.
func (m *module) frameAddress(s *site) plan.Code {
	if m.atEdge(s) {
		return stackPointer().Plus(8)
	}
	return translator{}.address(m.binary.FrameAddress(s.Address))
}

func stackPointer() plan.Code { return plan.Register(uint64(sysv.RSP)) }
