package export

import "encoding/binary"

// message is an encoded protocol buffer. The protobuf and pprof modules would do this too, but their
// initialisation would slow down each of cwrap's starts during a build.
type message []byte

const (
	wireVarint = 0
	wireBytes  = 2
)

func (m message) number(field, value uint64) message {
	return binary.AppendUvarint(binary.AppendUvarint(m, field<<3|wireVarint), value)
}

func (m message) header(field uint64, length int) message {
	return binary.AppendUvarint(binary.AppendUvarint(m, field<<3|wireBytes), uint64(length))
}

func (m message) text(field uint64, value string) message {
	return append(m.header(field, len(value)), value...)
}

func (m message) nested(field uint64, value message) message {
	return append(m.header(field, len(value)), value...)
}

func (m message) packed(field uint64, values []uint64) message {
	var content message
	for _, value := range values {
		content = binary.AppendUvarint(content, value)
	}
	return m.nested(field, content)
}
