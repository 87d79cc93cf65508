package trace

import "slices"

const pageSize = 256

type page [pageSize]uint64

// callNumbers holds the last call number of each function of a process. Its pages are copied on
// write, so that a fork costs little however many functions the program has.
type callNumbers struct {
	own    []*page // nil where this process has not written since the last fork
	shared []*page
}

func (n *callNumbers) slot(id uint32) *uint64 {
	if i := int(id / pageSize); i < len(n.own) && n.own[i] != nil {
		return &n.own[i][id%pageSize]
	}
	return n.ownSlot(id)
}

func (n *callNumbers) ownSlot(id uint32) *uint64 {
	i := int(id / pageSize)
	n.own = extend(n.own, i+1)
	n.own[i] = new(page)
	if i < len(n.shared) && n.shared[i] != nil {
		*n.own[i] = *n.shared[i]
	}
	return &n.own[i][id%pageSize]
}

func (n *callNumbers) fork() callNumbers {
	shared := extend(slices.Clone(n.shared), len(n.own))
	for i, p := range n.own {
		if p != nil {
			shared[i], n.own[i] = p, nil
		}
	}
	n.shared = shared
	return callNumbers{shared: shared}
}

// extend pads s with zero values until it has at least n elements.
func extend[T any](s []T, n int) []T {
	if n <= len(s) {
		return s
	}
	return append(s, make([]T, n-len(s))...)
}
