package captureplanner

import (
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/placement"
	"cwrap/internal/format/captureplan"
)

// thunkOf returns the thunk at whose entry or return a site of its method stands, or nil.
func (m *module) thunkOf(s *site) *debuginfo.Thunk {
	thunk := m.binary.ThunkAt(s.host)
	if thunk == nil || !m.atBoundary(s) || !slices.ContainsFunc(m.binary.SymbolsAt(thunk.MethodAddress), s.isNamed) {
		return nil
	}
	return thunk
}

// planThunk shows what the method would be passed and return. A thunk is called in the same way, but for `this`.
func (m *module) planThunk(checker placement.Checker, method *debuginfo.Function, s *site) {
	signature := method.Signature()
	if signature == nil || len(signature.Parameters) == 0 {
		s.showUnknown()
		return
	}
	call := m.confirmedPlaces(checker, method, signature)
	p := m.newValuePlan(s)
	switch {
	case s.Kind == image.Enter:
		this := adjustedThis(s.thunk, m.conventionalObject(call.Parameters[0]).read(0, 64))
		call.Parameters[0] = placement.Place{}
		p.arguments(signature, call, func(parameter debuginfo.Parameter) object {
			if parameter.Name == "this" {
				return this
			}
			return nil
		})
	case s.thunk.Covariant:
		p.literal("?")
	case signature.Result.Underlying().Kind != debuginfo.Void:
		p.value(signature.Result, m.resultObject(nil, s, call.Result))
	}
	s.code = append(s.code, p.code...)
	s.entry = p.pieces
}

func adjustedThis(thunk *debuginfo.Thunk, passed captureplan.Code) object {
	if passed == nil {
		return nil
	}
	this := passed.Plus(thunk.This.Fixed)
	if thunk.This.InTable != 0 {
		this = this.With(captureplan.OpAdd, this.Load(8).Plus(thunk.This.InTable).Load(8))
	}
	return object{{size: 8, words: []captureplan.Code{this}}}
}
