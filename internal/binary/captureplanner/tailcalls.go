package captureplanner

import (
	"bytes"
	"cmp"
	"debug/elf"
	"encoding/binary"
	"slices"
	"strings"

	"golang.org/x/arch/x86/x86asm"

	"cwrap/internal/binary/image"
	"cwrap/internal/format/layout"
)

// A function that is reached by a tail call has the return address of an earlier call, of another function.
// Nothing at its entry tells the two apart, so the code is searched for where tail calls can lead.

const maxInstructionLength = 15

// tailCalls describes the jumps by which a module's traced functions end.
type tailCalls struct {
	targets   map[uint64]bool // the hosts that they name
	unbounded bool            // some go through a pointer or the PLT
}

func (m *module) findTailCalls() tailCalls {
	found := tailCalls{targets: map[uint64]bool{}}
	isHost := map[uint64]bool{}
	resumes := false
	for _, host := range m.image.Hosts {
		isHost[host.Address] = true
	}
	for _, host := range m.image.Hosts {
		for _, s := range host.Sites {
			if !m.mayEndHost(host, s) {
				continue
			}
			next := s.End()
			target, indirect := decodeJump(m.codeAt(next, maxInstructionLength), next)
			switch {
			case isHost[target]:
				found.targets[target] = true
			case !indirect && !m.isIndirectStub(target): // no jump, or none to a traced function
			case s.Kind == image.Exit && isResumption(m.image.Functions[s.Function]):
				resumes = true
			default:
				found.unbounded = true
			}
		}
	}
	if resumes {
		m.addResumptions(found.targets)
	}
	return found
}

// mayEndHost leaves out the exits of inlined functions, which any jump may follow.
func (m *module) mayEndHost(host image.Host, s image.Site) bool {
	return s.Kind == image.Lookup || s.Kind == image.Exit && s.IsLast() && s.Function == host.Sites[0].Function
}

// isResumption reports the body of a coroutine, whose indirect tail calls lead only to others.
func isResumption(function image.Function) bool { return strings.HasSuffix(function.Name, "{resume}") }

func (m *module) addResumptions(targets map[uint64]bool) {
	for _, host := range m.image.Hosts {
		if len(host.Sites) > 0 && host.Sites[0].Kind == image.Enter && isResumption(m.image.Functions[host.Sites[0].Function]) {
			targets[host.Address] = true
		}
	}
}

// decodeJump decodes the instruction that code, which is at address, starts with. It returns 0 and false if that is
// no unconditional jump.
func decodeJump(code []byte, address uint64) (target uint64, indirect bool) {
	inst, err := x86asm.Decode(code, 64)
	if err != nil || inst.Op != x86asm.JMP {
		return 0, false
	}
	if offset, isDirect := inst.Args[0].(x86asm.Rel); isDirect {
		return address + uint64(inst.Len) + uint64(offset), false
	}
	return 0, true
}

// isIndirectStub recognises an entry of the PLT, and a retpoline that jumps to a register.
func (m *module) isIndirectStub(address uint64) bool {
	const retpoline, returns = "\xe8\x07\x00\x00\x00\xf3\x90\x0f\xae\xe8\xeb\xf9", "\x48\x8d"
	if address == 0 {
		return false
	}
	if rest, found := bytes.CutPrefix(m.codeAt(address, len(retpoline+returns)), []byte(retpoline)); found {
		return string(rest) != returns
	}
	return slices.ContainsFunc(m.binary.ELF.Sections, func(s *elf.Section) bool {
		return strings.HasPrefix(s.Name, ".plt") && address-s.Addr < s.Size
	})
}

// addTakenAddresses adds each host whose address stands anywhere but in a direct call: in code, data, relocations or
// dynamic symbols. Bytes that only look like one add a host too many, which does no harm.
func (m *module) addTakenAddresses(targets map[uint64]bool) {
	note := m.hostMarker(targets)
	for _, section := range m.binary.ELF.Sections {
		if section.Flags&elf.SHF_ALLOC == 0 || section.Type == elf.SHT_NOBITS || section.Name == layout.SiteSection {
			continue
		}
		data, _ := section.Data() // the program has loaded it
		if section.Flags&elf.SHF_EXECINSTR != 0 {
			m.scanCode(section.Addr, data, note)
			continue
		}
		for at := 0; at+8 <= len(data); at++ {
			note(binary.LittleEndian.Uint64(data[at:]))
		}
	}
}

// scanCode passes on whatever may be an address in an operand. It tries every byte and decodes nothing, since data in
// the code, or an instruction that the decoder does not know, would hide the operands after it.
func (m *module) scanCode(start uint64, code []byte, note func(uint64)) {
	const operandMask, fromRIP, jump = 0xc7, 0x05, 0xe9
	var table uint64 // the large code model counts from the GOT
	if got := cmp.Or(m.binary.ELF.Section(".got.plt"), m.binary.ELF.Section(".got")); got != nil {
		table = got.Addr
	}
	for at := 1; at+4 <= len(code); at++ {
		word := binary.LittleEndian.Uint32(code[at:])
		if code[at-1]&operandMask == fromRIP || code[at-1] == jump {
			note(start + uint64(at+4) + uint64(int32(word)))
		}
		if m.binary.ELF.Type == elf.ET_EXEC {
			note(uint64(word))
		}
		if at+8 <= len(code) {
			note(table + binary.LittleEndian.Uint64(code[at:]))
		}
	}
}

// hostMarker returns a function that adds an address to the targets if it is a host's. Most are not, which a
// table of hashes tells faster than a map.
func (m *module) hostMarker(targets map[uint64]bool) func(address uint64) {
	const buckets = 1 << 20
	mayBeHost := make([]bool, buckets)
	isHost := map[uint64]bool{}
	for _, host := range m.image.Hosts {
		mayBeHost[host.Address%buckets], isHost[host.Address] = true, true
	}
	return func(address uint64) {
		if mayBeHost[address%buckets] && isHost[address] {
			targets[address] = true
		}
	}
}
