package trace

import (
	"encoding/binary"

	"cwrap/internal/format/wire"
)

// Match says that a pattern means a function. A runtime knows only short names, so it must be told of the rest.
type Match struct {
	Pattern  string
	Function uint32 // the index in Trace.Functions
}

// tellMatches answers a process that waits at a new module.
func (f *Follower) tellMatches(m *Module) error {
	if f.recording.options.Match == nil || m.matchesAt == 0 {
		return nil
	}
	patterns := map[uint32][]string{}
	for _, match := range f.recording.options.Match(&f.Trace) {
		patterns[match.Function] = append(patterns[match.Function], match.Pattern)
	}
	var content []byte
	for i, function := range m.Functions {
		for _, pattern := range patterns[function] {
			content = binary.LittleEndian.AppendUint32(content, uint32(i))
			content = append(append(content, pattern...), 0)
		}
	}
	if content == nil {
		return nil
	}
	offset, err := f.recording.addChunk(wire.KindMatches, content)
	if err != nil {
		return err
	}
	return f.live.word64(m.matchesAt).Store(uint64(offset))
}

// TakesMatches reports whether the module's runtime can be told of matches. Those of earlier releases cannot.
func (m *Module) TakesMatches() bool { return m.matchesAt != 0 }
