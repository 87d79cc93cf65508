package instrument

import "cwrap/internal/format/layout"

const controlKinds = layout.ControlLeave + 1

// controlStub names the stub that all sites of one kind share.
func controlStub(kind layout.Control) string {
	return [controlKinds]string{
		layout.ControlResume: "cwrap_stub_resume", layout.ControlLanding: "cwrap_stub_landing",
		layout.ControlJump: "cwrap_stub_jump", layout.ControlSuspend: "cwrap_stub_suspend",
		layout.ControlWake: "cwrap_stub_wake", layout.ControlLeave: "cwrap_stub_leave",
	}[kind]
}

// addControlSites marks the places where control skips exit sites, changes stacks or leaves the process.
func (f *function) addControlSites() {
	for at := range f.nodes {
		n := &f.nodes[at]
		if n.landing {
			position := n.start
			if f.is(n, "endbr64") {
				position = n.end
			}
			f.addLandingSite(position, n.cold, f.control(layout.ControlLanding))
		}
		if n.callee == nil || n.callee.traits&needsControlSite == 0 || n.callee.local() {
			continue
		}
		before, after := f.controlsAround(n.callee.traits)
		if before != 0 {
			f.addSiteBefore(n, f.control(before))
		}
		if after != 0 && n.fallsThrough && !n.tail {
			f.addLandingSite(f.arrival(int32(at+1)), n.cold, f.control(after))
		}
	}
}

func (f *function) controlsAround(callee traits) (before, after layout.Control) {
	switch {
	case callee&jumps != 0:
		before = layout.ControlJump
	case callee&suspends != 0:
		before = layout.ControlSuspend
	case callee&leaves != 0:
		before = layout.ControlLeave
	}
	switch {
	case callee&wakes != 0:
		after = layout.ControlWake
	case callee&returnsTwice != 0:
		after = layout.ControlResume
	}
	return before, after
}

func (p *plan) control(kind layout.Control) string {
	p.controls[kind] = true
	p.stats.Control++
	return controlStub(kind)
}
