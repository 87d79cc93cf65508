package captureplanner

import (
	"debug/elf"

	"cwrap/internal/binary/image"
	"cwrap/internal/binary/sysv"
	"cwrap/internal/format/captureplan"
	"cwrap/internal/format/layout"
)

// atBoundary reports whether an entry site is its host's first instruction, or an exit site is followed by ret.
func (m *module) atBoundary(s *site) bool {
	const endbr64, ret, repRet = "\xf3\x0f\x1e\xfa", "\xc3", "\xf3\xc3"
	if s.Kind == image.Exit {
		return m.codeIs(s.Address+layout.SiteSize, ret) || m.codeIs(s.Address+layout.SiteSize, repRet)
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
func (m *module) frameAddress(s *site) captureplan.Code {
	if m.atBoundary(s) {
		return stackPointer().Plus(8)
	}
	return translator{}.address(m.binary.FrameAddress(s.Address))
}

func stackPointer() captureplan.Code { return captureplan.Register(uint64(sysv.RSP)) }
