package export

import "encoding/binary"

// message is an encoded protocol buffer. It is written field by field, since the protobuf and pprof modules have an
// initialisation that would slow down each of cwrap's starts during a build.
type message []byte

type fieldNumber uint64

// These wire types say how a field's value is encoded.
const (
	varintType = 0
	bytesType  = 2
)

// start adds a field's tag, and the number that follows it: its value, or the length of that.
func (m message) start(field fieldNumber, wireType, number uint64) message {
	return binary.AppendUvarint(binary.AppendUvarint(m, uint64(field)<<3|wireType), number)
}

func (m message) number(field fieldNumber, value uint64) message {
	return m.start(field, varintType, value)
}

func (m message) text(field fieldNumber, value string) message {
	return append(m.start(field, bytesType, uint64(len(value))), value...)
}

func (m message) nested(field fieldNumber, value message) message {
	return append(m.start(field, bytesType, uint64(len(value))), value...)
}

func (m message) packed(field fieldNumber, values []uint64) message {
	var content message
	for _, value := range values {
		content = binary.AppendUvarint(content, value)
	}
	return m.nested(field, content)
}
