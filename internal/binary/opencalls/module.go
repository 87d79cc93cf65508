package opencalls

import (
	"cmp"
	"slices"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/image"
	"cwrap/internal/binary/machinecode"
)

// Module is an executable or a library in a process. Its addresses are those of the process.
type Module struct {
	frameReader
	read   machinecode.Reader
	frames *debuginfo.CallFrames

	image      *image.Image // empty if it is not instrumented
	bias       uint64
	sites      map[uint64][]image.Site // by their instruction, which they may share; library sites count as control sites
	siteStarts map[uint64]uint64       // by the end of such an instruction
	hosts      map[uint64]uint64       // by the start of a part that has sites: the start of its function
	libraries  []image.LibraryCall     // by address
	stubs      []stub                  // by address
	flows      map[uint64]*flow        // by the start of the function
}

// NewModule returns a module that is loaded with this bias. The image is nil if it is not instrumented.
func NewModule(read machinecode.Reader, frames *debuginfo.CallFrames, instrumented *image.Image, bias uint64) *Module {
	m := &Module{frameReader: frameReaderFor(frames.Processor), read: read, frames: frames, image: cmp.Or(instrumented, &image.Image{}), bias: bias,
		sites: map[uint64][]image.Site{}, siteStarts: map[uint64]uint64{}, hosts: map[uint64]uint64{}, flows: map[uint64]*flow{}}
	for _, host := range m.image.Hosts {
		var part debuginfo.Range
		m.hosts[host.Address+bias] = host.Address + bias
		for _, site := range host.Sites {
			site = site.Moved(bias)
			m.addSite(site)
			m.stubs = append(m.stubs, stub{site.Stub + bias, site.Address})
			if !part.Contains(site.Address) {
				part, _, _ = frames.CodeAt(site.Address)
				m.hosts[part.Start] = host.Address + bias
			}
		}
	}
	for _, call := range m.image.LibraryCalls {
		call.Entry, call.Exit = call.Entry+bias, call.Exit+bias
		m.addSite(image.Site{Address: call.Entry, Size: call.EntrySite.Size, Kind: image.Control})
		m.addSite(image.Site{Address: call.Exit, Size: call.EntrySite.Size, Kind: image.Control})
		m.stubs = append(m.stubs, stub{call.EntrySite.Stub + bias, call.Entry}, stub{call.ExitSite.Stub + bias, call.Exit})
		m.libraries = append(m.libraries, call)
	}
	slices.SortFunc(m.libraries, func(x, y image.LibraryCall) int { return cmp.Compare(x.Entry, y.Entry) })
	slices.SortFunc(m.stubs, func(x, y stub) int { return cmp.Compare(x.address, y.address) })
	return m
}

// stub is where a site leads when it is on.
type stub struct{ address, site uint64 }

// stubAt returns the site in whose stub an address lies, and how far into it.
func (m *Module) stubAt(address, size uint64) (site, offset uint64, found bool) {
	i, _ := slices.BinarySearchFunc(m.stubs, address+1, func(s stub, address uint64) int { return cmp.Compare(s.address, address) })
	if i == 0 || address-m.stubs[i-1].address >= size {
		return 0, 0, false
	}
	return m.stubs[i-1].site, address - m.stubs[i-1].address, true
}

func (m *Module) addSite(site image.Site) {
	sites := m.sites[site.Start()]
	if len(sites) > 0 && sites[len(sites)-1].IsLast() { // identical code folding lists a site several times
		sites = nil
	}
	m.sites[site.Start()], m.siteStarts[site.End()] = append(sites, site), site.Start()
}

// libraryCallAt returns the library call that is open before the instruction that an address lies in, or nil.
func (m *Module) libraryCallAt(address uint64) *image.LibraryCall {
	i, _ := slices.BinarySearchFunc(m.libraries, address, func(call image.LibraryCall, address uint64) int { return cmp.Compare(call.Entry, address) })
	if i > 0 && address <= m.libraries[i-1].Exit {
		return &m.libraries[i-1]
	}
	return nil
}

// isColdPart reports whether code that starts here goes on with the frame of a function that is elsewhere.
func (m *Module) isColdPart(start uint64) bool {
	if host, hasSites := m.hosts[start]; hasSites {
		return host != start
	}
	rule := m.frames.RuleAt(start)
	return rule != nil && !rule.IsAtEntry() && !rule.IsSignalFrame && !rule.IsOutermost()
}

// flowOf follows the function that starts at an address, with its cold parts.
func (m *Module) flowOf(entry uint64) *flow {
	if f, ok := m.flows[entry]; ok {
		return f
	}
	var parts []debuginfo.Range
	var pads []debuginfo.LandingPad
	arePadsKnown := true
	add := func(address uint64) {
		const largestTable = 1 << 18
		part, table, found := m.frames.CodeAt(address)
		if !found || slices.Contains(parts, part) || address != entry && !m.isColdPart(part.Start) {
			return
		}
		parts = append(parts, part)
		if table != 0 {
			// A call takes at least 2 bytes of code, and at most 13 of the table.
			more, ok := debuginfo.ReadLandingPads(m.read(table, min(16+7*int(part.End-part.Start), largestTable)), part.Start)
			pads, arePadsKnown = append(pads, more...), arePadsKnown && ok
		}
	}
	add(entry)
	var steps []machinecode.Step
	for decoded := 0; decoded < len(parts); {
		decoded, steps = len(parts), machinecode.Steps(m.frames.Processor, m.read, parts)
		for _, step := range steps {
			if !step.IsCall && len(step.Targets) == 1 && !parts[0].Contains(step.Targets[0]) {
				add(step.Targets[0])
			}
		}
	}
	if !arePadsKnown {
		steps = nil
	}
	m.flows[entry] = newFlow(steps, entry, m.sites, pads)
	return m.flows[entry]
}
