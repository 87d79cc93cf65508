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
	const endbr64, ret, repRet = "\xf3\x0f\x1e\xfa", "\xc3", "\xf3\xc3"
	if s.Kind == image.Exit {
		return s.IsLast() && (m.codeIs(s.End(), ret) || m.codeIs(s.End(), repRet))
	}
	return s.Address == s.host || (s.Address == s.host+uint64(len(endbr64)) && m.codeIs(s.host, endbr64))
}

func (m *module) codeIs(address uint64, code string) bool {
	return string(m.codeAt(address, len(code))) == code
}

// codeAt returns fewer bytes at the end of a segment.
func (m *module) codeAt(address uint64, size int) []byte {
	return machinecode.FromELF(m.binary.ELF)(address, size)
}

// frameAddress returns the canonical frame address at an entry site. It has no code if that is unknown.
func (m *module) frameAddress(s *site) operand {
	if m.atBoundary(s) {
		return inRegister(cpu.RSP).plus(8)
	}
	return translator{evidence: unwindTables{}}.address(m.binary.FrameAddress(s.Address))
}

// codeOf decodes a function. Sites come host by host, so only the last one is kept.
func (m *module) codeOf(host *debuginfo.Function) *machinecode.Function {
	if m.decodedHost != host {
		m.decodedHost, m.decoded = host, machinecode.Read(m.binary.Processor, m.codeAt, host.Ranges)
	}
	return m.decoded
}

func stackPointer() captureplan.Code { return captureplan.Register(uint64(cpu.RSP)) }
