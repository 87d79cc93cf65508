package instrument

import (
	"cwrap/instrument/internal/isa"
	"cwrap/internal/format/layout"
)

// control is a kind of control site, and the function whose call it stands beside, if any.
type control struct {
	kind   layout.Control
	callee string
}

// stub names the stub that all sites of a control share.
func (c control) stub() string {
	name := "cwrap_stub_" + [...]string{
		layout.ControlResume: "resume", layout.ControlLanding: "landing", layout.ControlJump: "jump",
		layout.ControlSuspend: "suspend", layout.ControlWake: "wake", layout.ControlLeave: "leave",
		layout.ControlSyscall: "syscall", layout.ControlPrctl: "prctl", layout.ControlClone: "clone", layout.ControlConfine: "confine",
		layout.ControlCatch: "catch",
	}[c.kind]
	if c.callee != "" {
		name += "_" + c.callee
	}
	return name
}

// definition names the callee after the stub's code, so that the runtime can tell the program's own function from libc's.
func (c control) definition(target isa.Target) definition {
	body, isCode := target.ControlTarget(int(c.kind))
	d := definition{name: c.stub(), section: constantData, align: 4, body: body}
	if isCode {
		d = code(c.stub(), body)
	}
	if c.callee != "" {
		d.body += "\t.string\t" + quote(layout.CalleeMark+c.callee) + "\n"
	}
	return d
}

// addControlSites marks the places where control skips exit sites, changes stacks or leaves the process, and the calls
// under which tracing could do harm.
func addControlSites(b *body, edits *editor, tally *tally) {
	stub := func(c control) isa.Destination {
		edits.controls = append(edits.controls, c)
		tally.Control++
		return isa.Destination{Label: c.stub(), Route: isa.ToControl}
	}
	for at := range b.nodes {
		n := &b.nodes[at]
		if n.landing {
			position, landing := placeLanding(b, edits, int32(at))
			edits.addLandingSite(position, n.cold, stub(landing))
		}
		if n.callee == nil || n.callee.traits&needsControlSite == 0 || n.callee.local() {
			continue
		}
		before, after := controlsAround(n.callee.name)
		if before != 0 {
			edits.addSiteBefore(n, stub(control{before, n.callee.name}))
		}
		if after != 0 && n.fallsThrough && !n.tail {
			edits.addLandingSite(b.arrival(int32(at+1)), n.cold, stub(control{after, n.callee.name}))
		}
	}
}

// controlsAround returns the kinds of site that a call of a function gets. 0 is none.
func controlsAround(callee string) (before, after layout.Control) {
	switch callee {
	case "setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "getcontext":
		return 0, layout.ControlResume
	case "vfork":
		return layout.ControlLeave, layout.ControlResume
	case "longjmp", "_longjmp", "siglongjmp", "__longjmp_chk":
		return layout.ControlJump, 0
	case "swapcontext", "jump_fcontext", "ontop_fcontext", "setcontext": // which returns if it fails
		return layout.ControlSuspend, layout.ControlWake
	case "_exit", "_Exit", "quick_exit", "abort", "__assert_fail", "raise", "kill", "fork", "daemon", "system", "popen",
		"posix_spawn", "posix_spawnp", "execl", "execle", "execlp", "execv", "execve", "execveat", "execvp", "execvpe", "fexecve":
		return layout.ControlLeave, 0
	case "syscall":
		return layout.ControlSyscall, 0
	case "prctl":
		return layout.ControlPrctl, 0
	case "clone", "__clone":
		return layout.ControlClone, 0
	case "seccomp_load":
		return layout.ControlConfine, 0
	case "__cxa_begin_catch":
		return layout.ControlCatch, 0
	}
	return 0, 0
}

// announceVerbosityWrites has the runtime told of each write to the variable, since sites must then be switched.
func announceVerbosityWrites(b *body, edits *editor) {
	for at := range b.nodes {
		if n := &b.nodes[at]; n.setsVerbosity {
			edits.add(insertion(n.end, b.file.target.Notify(verbosityNotice, b.hasCFI)))
			edits.callsVerbosity = true
		}
	}
}
