package instrument

import (
	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
)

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
func addControlSites(b *body, edits *editor, tally *tally) {
	stub := func(kind layout.Control) string {
		edits.controls[kind] = true
		tally.Control++
		return controlStub(kind)
	}
	for at := range b.nodes {
		n := &b.nodes[at]
		if n.landing {
			position := n.start
			if b.has(isa.IsLandingMark, n) {
				position = n.end
			}
			edits.addLandingSite(position, n.cold, stub(layout.ControlLanding))
		}
		if n.callee == nil || n.callee.traits&needsControlSite == 0 || n.callee.local() {
			continue
		}
		before, after := controlsAround(n.callee.traits)
		if before != 0 {
			edits.addSiteBefore(n, stub(before))
		}
		if after != 0 && n.fallsThrough && !n.tail {
			edits.addLandingSite(b.arrival(int32(at+1)), n.cold, stub(after))
		}
	}
}

func controlsAround(callee traits) (before, after layout.Control) {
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

// announceVerbosityWrites has the runtime told of each write to the variable, since sites must then be switched.
func announceVerbosityWrites(b *body, edits *editor) {
	for at := range b.nodes {
		if n := &b.nodes[at]; n.setsVerbosity {
			edits.add(insertion(n.end, b.file.target.Call(verbosityNotice)))
			edits.callsVerbosity = true
		}
	}
}
