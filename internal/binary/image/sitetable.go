package image

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"

	"cwrap/internal/format/layout"
)

// pushImmediate is the opcode that a control stub starts with.
const pushImmediate = 0x6A

// reader builds an Image from the site table.
type reader struct {
	memory         *memory
	names          *recordReader
	table, records span
	image          Image
	index          map[uint64]int // by record address: its place in image.Functions
}

func (r *reader) read() error {
	if r.table.start != r.table.end {
		size := r.table.end - r.table.start
		data, err := r.memory.from(r.table.start, size)
		if err != nil {
			return err
		}
		for data = data[:size]; len(data) > 0; {
			if data, err = r.readEntry(data); err != nil {
				return err
			}
		}
	}
	return r.readFunctions()
}

// readEntry reads the first entry of data, which runs to the end of the table, and returns the rest.
func (r *reader) readEntry(data []byte) ([]byte, error) {
	errCut := errors.New("the last entry is cut short")
	if len(data) < 6 {
		return nil, errCut
	}
	address := relative(r.table.end-uint64(len(data)), data)
	kind := data[4]
	count, size := binary.Uvarint(data[5:])
	if size <= 0 {
		return nil, errCut
	}
	data = data[5+size:]
	switch {
	case kind == layout.EntryHost:
		r.image.Hosts = append(r.image.Hosts, Host{Address: address})
	case kind == layout.EntryMore && len(r.image.Hosts) > 0:
	case kind == layout.EntryRecord && count == 0 && r.records.contains(address):
		r.index[address] = 0
	case kind == layout.EntryLibrary && count == 0:
		return data, r.readLibrarySite(address)
	case kind == layout.EntryPadding && count == 0:
	default:
		return nil, fmt.Errorf("unexpected entry of kind %d", kind)
	}
	listsMembers := kind == layout.EntryMore && r.startsWithMark(address)
	for i := range count {
		distance, size := binary.Uvarint(data)
		if size <= 0 {
			return nil, errCut
		}
		data, address = data[size:], address+distance
		if listsMembers { // they have been read with their shared sites
			continue
		}
		if err := r.addSite(address, i == 0 && kind == layout.EntryMore); err != nil {
			return nil, err
		}
	}
	return data, nil
}

func (r *reader) startsWithMark(address uint64) bool {
	code, err := r.memory.from(address, 1)
	return err == nil && code[0] == layout.MemberMark
}

func (r *reader) addSite(address uint64, startsPart bool) error {
	site, err := r.readSite(address)
	sites := []Site{site}
	if err == nil && site.Kind == shared {
		sites, err = r.readMembers(site)
	}
	if err != nil {
		return err
	}
	sites[0].startsPart = startsPart
	for _, s := range sites {
		if s.Kind == Enter || s.Kind == Exit {
			r.index[r.recordOf(s)] = 0
		}
	}
	host := &r.image.Hosts[len(r.image.Hosts)-1]
	host.Sites = append(host.Sites, sites...)
	return nil
}

func (r *reader) readMembers(site Site) (members []Site, err error) {
	for listed := site.Stub + layout.ListHeadSize; ; listed += layout.SiteSize {
		code, err := r.memory.from(listed, layout.SiteSize)
		if err != nil {
			return nil, err
		}
		if code[0] == layout.ListJump && len(members) > 0 && relative(listed+layout.SiteSize, code[1:]) == site.End() {
			break
		}
		member, err := r.readSite(listed)
		if err != nil || member.Kind != Enter && member.Kind != Exit || len(members) == layout.MostMembers {
			return nil, fmt.Errorf("the site at %#x does not lead to a list of its members", site.Address)
		}
		members = append(members, member)
	}
	placeMembers(members, site.Address)
	return members, nil
}

// placeMembers gives each entry the address of its mark, and each exit that of the entry before, or of the first mark.
func placeMembers(members []Site, opcode uint64) {
	marks := uint64(0)
	for i := range members {
		if members[i].Kind == Enter {
			marks++
		}
		members[i].before = max(marks, 1) - 1
	}
	for i := range members {
		m := &members[i]
		m.after, m.hasNext = max(marks, 1)-m.before, i+1 < len(members)
		m.listed, m.Address = m.Address, opcode-m.after
	}
}

func (r *reader) readSite(address uint64) (Site, error) {
	code, err := r.memory.from(address, layout.SiteSize)
	if err != nil {
		return Site{}, err
	}
	if code[0] != layout.SiteOff && code[0] != layout.SiteOn {
		return Site{}, fmt.Errorf("no site at %#x", address)
	}
	site := Site{Address: address, Stub: relative(address+layout.SiteSize, code[1:]), Kind: Lookup, Function: -1}
	if r.records.contains(site.Stub) {
		switch site.Stub - r.recordOf(site) {
		case layout.RecordEnter:
			site.Kind = Enter
		case layout.RecordExit:
			site.Kind = Exit
		default:
			return Site{}, fmt.Errorf("the site at %#x leads into the middle of a record", address)
		}
		return site, nil
	}
	stub, err := r.memory.from(site.Stub, 1)
	switch {
	case err != nil:
	case stub[0] == pushImmediate:
		site.Kind = Control
	case stub[0] == layout.MemberMark:
		site.Kind = shared
	}
	return site, err
}

// readLibrarySite relies on the table listing a call's exit site right after its entry site.
func (r *reader) readLibrarySite(address uint64) error {
	site, err := r.readSite(address)
	switch calls := r.image.LibraryCalls; {
	case err != nil:
	case site.Kind == Enter:
		var function Function
		function, err = r.names.read(r.recordOf(site))
		r.image.LibraryCalls = append(calls, LibraryCall{Function: function, Entry: address})
	case site.Kind == Exit && len(calls) > 0:
		calls[len(calls)-1].Exit = address
	default:
		err = fmt.Errorf("the site at %#x is not that of a library call", address)
	}
	return err
}

func (r *reader) recordOf(site Site) uint64 {
	return site.Stub - (site.Stub-r.records.start)%layout.RecordSize
}

// readFunctions reads the records that the table led to, and links the sites to them.
func (r *reader) readFunctions() error {
	for i, address := range slices.SortedFunc(maps.Keys(r.index), cmp.Compare) {
		function, err := r.names.read(address)
		if err != nil {
			return err
		}
		r.index[address] = i
		r.image.Functions = append(r.image.Functions, function)
	}
	// Identical code folding leaves several entries for the same code.
	counted := map[uint64]bool{}
	for _, host := range r.image.Hosts {
		for i, site := range host.Sites {
			if site.Kind != Enter && site.Kind != Exit {
				continue
			}
			host.Sites[i].Function = r.index[r.recordOf(site)]
			if !counted[site.Switch()] {
				counted[site.Switch()] = true
				r.image.Functions[host.Sites[i].Function].Sites++
			}
		}
	}
	return nil
}
