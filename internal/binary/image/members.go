package image

import (
	"fmt"

	"cwrap/internal/format/layout"
)

// readMembers reads the list of a shared site.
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
