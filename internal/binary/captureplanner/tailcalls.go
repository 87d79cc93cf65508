package captureplanner

import (
	"debug/elf"
	"encoding/binary"
	"slices"
	"strings"

	"cwrap/internal/binary/image"
	"cwrap/internal/format/layout"
)

// A function that is reached by a tail call has the return address of an earlier call, of another function.
// Nothing at its entry tells the two apart, so the code is searched for where tail calls can lead.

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
			target, indirect := m.decodeJump(m.codeAt(next, lookahead), next)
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

// isIndirectStub recognises an entry of the PLT, and other code that only jumps on.
func (m *module) isIndirectStub(address uint64) bool {
	if address == 0 {
		return false
	}
	return m.isJumpStub(m.codeAt(address, lookahead)) || slices.ContainsFunc(m.binary.ELF.Sections, func(s *elf.Section) bool {
		return strings.HasPrefix(s.Name, ".plt") && address-s.Addr < s.Size
	})
}

// addTakenAddresses adds each host whose address stands anywhere but in a direct call: in code, data, relocations or
// dynamic symbols. Bytes that only look like one add a host too many, which does no harm.
func (m *module) addTakenAddresses(targets map[uint64]bool) {
	note := m.hostMarker(targets)
	var hosts []uint64
	for _, host := range m.image.Hosts {
		hosts = append(hosts, host.Address)
	}
	slices.Sort(hosts)
	for _, section := range m.binary.ELF.Sections {
		if section.Flags&elf.SHF_ALLOC == 0 || section.Type == elf.SHT_NOBITS || section.Name == layout.SiteSection {
			continue
		}
		data, _ := section.Data() // the program has loaded it
		if section.Flags&elf.SHF_EXECINSTR != 0 {
			m.scanCode(m.binary.ELF, hosts, section.Addr, data, note)
			continue
		}
		for at := 0; at+8 <= len(data); at++ {
			note(binary.LittleEndian.Uint64(data[at:]))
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
