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

// reader builds an Image from the site table.
type reader struct {
	processor      processor
	memory         *memory
	names          *recordReader
	table, records span
	image          Image
	index          map[uint64]int // by record address: its place in image.Functions
	nextStub       uint64         // of the next site, where the table lists stubs; otherwise 0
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
	case kind == layout.EntryStubs && count == 0:
		r.nextStub = address
	case kind == layout.EntryPadding && count == 0:
	default:
		return nil, fmt.Errorf("unexpected entry of kind %d", kind)
	}
	listsMembers := kind == layout.EntryMore && r.processor.isList(r.memory, address)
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

func (r *reader) readSite(address uint64) (Site, error) {
	site, err := r.processor.readSite(r.memory, address, r.nextStub)
	if err != nil {
		return Site{}, err
	}
	if r.nextStub != 0 {
		r.nextStub += layout.StubSize
	}
	site.Kind, site.Function = Lookup, -1
	if r.records.contains(site.Target) {
		switch site.Target - r.recordOf(site) {
		case layout.RecordEnter:
			site.Kind = Enter
		case layout.RecordExit:
			site.Kind = Exit
		default:
			return Site{}, fmt.Errorf("the site at %#x leads into the middle of a record", address)
		}
		return site, nil
	}
	target, err := r.memory.from(site.Target, 1)
	switch {
	case err != nil:
	case target[0] == layout.ControlMark:
		site.Kind = Control
	case r.processor.isList(r.memory, site.Target):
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
		r.image.LibraryCalls = append(calls, LibraryCall{Function: function, Entry: address, EntrySite: site})
	case site.Kind == Exit && len(calls) > 0:
		calls[len(calls)-1].Exit, calls[len(calls)-1].ExitSite = address, site
	default:
		err = fmt.Errorf("the site at %#x is not that of a library call", address)
	}
	return err
}

func (r *reader) recordOf(site Site) uint64 {
	return site.Target - (site.Target-r.records.start)%layout.RecordSize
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
