package instrument

import (
	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
)

// refuseSplitExclusives leaves alone a function in which a site could come between an exclusive load and its store. The
// hook's own accesses would make that store fail every time, and the loop around it would never end.
func (b *body) refuseSplitExclusives() {
	for at := range b.nodes {
		if n := &b.nodes[at]; n.kind == userNode && b.file.target.Has(isa.IsHalfExclusive, isa.Line{Text: b.textOf(n)}) {
			b.err = &asmparse.Error{Line: int(n.line), Column: 1,
				Message: "an exclusive load and its store are in different asm statements, and tracing between them would make the store fail"}
			return
		}
	}
}
