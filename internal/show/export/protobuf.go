package export

import "google.golang.org/protobuf/encoding/protowire"

// message is an encoded protocol buffer. It is written field by field, since generated types and the pprof module
// have an initialisation that would slow down each of cwrap's starts during a build.
type message []byte

func (m message) number(field protowire.Number, value uint64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), value)
}

func (m message) text(field protowire.Number, value string) message {
	return protowire.AppendString(protowire.AppendTag(m, field, protowire.BytesType), value)
}

func (m message) nested(field protowire.Number, value message) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), value)
}

func (m message) packed(field protowire.Number, values []uint64) message {
	var content message
	for _, value := range values {
		content = protowire.AppendVarint(content, value)
	}
	return m.nested(field, content)
}
