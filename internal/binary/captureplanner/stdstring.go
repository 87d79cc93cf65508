package captureplanner

import (
	"strings"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/format/captureplan"
)

// stringLayout says where one of libstdc++'s strings keeps its text and length. Its ABI fixes them, so they are
// known even where the debug information only declares the class.
type stringLayout struct {
	data, length uint64
	shared       bool // the length stands before the text, as in the copy-on-write strings of the old ABI
}

func layoutOfString(t *debuginfo.Type) *stringLayout {
	const traits = "<char, std::char_traits<char>"
	class, arguments, _ := strings.Cut(t.Name, traits)
	switch {
	case t.Kind != debuginfo.Struct:
	case class == "std::basic_string_view" && arguments == " >":
		return &stringLayout{data: 8, length: 0}
	case arguments != ", std::allocator<char> >":
	case class == "std::__cxx11::basic_string":
		return &stringLayout{data: 0, length: 8}
	case class == "std::basic_string":
		return &stringLayout{shared: true}
	}
	return nil
}

func (p *valuePlan) text(layout *stringLayout, o object, at uint64) {
	const sharedHeaderSize = 24
	data, length := o.read(at+8*layout.data, 64), o.read(at+8*layout.length, 64)
	if layout.shared && data != nil {
		length = data.Plus(-sharedHeaderSize).Load(8)
	}
	p.captureItem(captureplan.String, captureplan.OpText, data, length)
}
