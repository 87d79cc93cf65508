package captureplanner

import (
	"cwrap/internal/binary/cpu"
	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/machinecode"
	"cwrap/internal/format/captureplan"
)

// atBoundary reports whether an entry site is its host's first instruction, or an exit site is followed by ret.
func (m *module) atBoundary(s *site) bool {
	if s.Kind == image.Exit {
		return s.IsLast() && m.returns(m.codeAt(s.End(), lookahead))
	}
	distance := s.Address - s.host
	return distance == 0 || distance < lookahead && m.isPreamble(m.codeAt(s.host, int(distance)))
}

// codeAt returns fewer bytes at the end of a segment.
func (m *module) codeAt(address uint64, size int) []byte {
	return machinecode.FromELF(m.binary.ELF)(address, size)
}

// frameAddress returns the canonical frame address at an entry site. It has no code if that is unknown.
func (m *module) frameAddress(s *site) operand {
	if m.atBoundary(s) {
		return inRegister(m.processor.StackPointer).plus(m.processor.CallPushes)
	}
	return m.translator(unwindTables{}).address(m.binary.FrameAddress(s.Address))
}

// returnAddress returns code for that at an entry site, or nil.
func (m *module) returnAddress(s *site) captureplan.Code {
	isInLink, offset, isKnown := m.binary.ReturnAddress(s.Address)
	if m.processor.Link != cpu.None && m.atBoundary(s) || isKnown && isInLink {
		return inRegister(m.processor.Link).code
	}
	if frame := m.frameAddress(s).code; frame != nil && isKnown {
		return frame.Plus(offset).Load(8)
	}
	return nil
}

// codeOf decodes a function. Sites come host by host, so only the last one is kept.
func (m *module) codeOf(host *debuginfo.Function) *machinecode.Function {
	if m.decodedHost != host {
		m.decodedHost, m.decoded = host, machinecode.Read(m.processor, m.codeAt, host.Ranges)
	}
	return m.decoded
}

func (t target) stackPointer() captureplan.Code { return inRegister(t.processor.StackPointer).code }
