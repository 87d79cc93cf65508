package trace

import (
	"cmp"

	"cwrap/internal/format/wire"
)

// A pid means one process only within one pid namespace. The trace's home is the namespace of its End.
// Earlier releases recorded no namespaces, which reads as 0.

// firstSubstitutePID is above any that Linux gives out.
const firstSubstitutePID = 1 << 22

// mayBeIn reports whether nothing says that the process is in another pid namespace than this one.
func (p *Process) mayBeIn(namespace uint32) bool {
	return p.Namespace == namespace || p.Namespace <= wire.UnknownNamespace || namespace == 0
}

// pidKey is the same for two processes only if one has ended before the other began, as at an exec.
type pidKey struct {
	pid       int
	namespace uint32
	index     int // for a process whose namespace is unknown
}

func (p *Process) pidKey() pidKey {
	if p.Namespace == wire.UnknownNamespace {
		return pidKey{p.PID, p.Namespace, p.Index}
	}
	return pidKey{pid: p.PID, namespace: p.Namespace}
}

// giveDistinctPID leaves a process its own pid unless an earlier one had that and may have been another process.
// The numbers of namespaces are used again, so only at home does the same pid mean an exec.
func (r *Reader) giveDistinctPID(p *Process) {
	home := cmp.Or(r.homeNamespace, r.Processes[0].Namespace)
	isAtHome := func(p *Process) bool { return p.Namespace == home || p.Namespace == 0 }
	first := cmp.Or(r.firstWithPID[p.PID], p)
	r.firstWithPID[p.PID] = first
	p.DistinctPID = p.PID
	if first != p && (!isAtHome(first) || !isAtHome(p)) {
		p.DistinctPID = firstSubstitutePID + p.Index
	}
}
