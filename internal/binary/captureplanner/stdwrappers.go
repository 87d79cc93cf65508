package captureplanner

import (
	"math"
	"strconv"
	"strings"

	"cwrap/internal/binary/debuginfo"
)

// These are libstdc++'s classes that hold a fixed number of values.

func optionalOf(class member) classPlanner {
	engaged, value := class.find("_M_payload", "_M_engaged"), class.find("_M_payload", "_M_payload", "_M_value")
	if !engaged.is(debuginfo.Bool) || value.t == nil {
		return nil
	}
	return func(p *valuePlan, o object, at uint64) {
		p.choose(engaged.read(o, at), saying("nullopt"), func(p *valuePlan) {
			if templateName(value.t) == "optional" {
				p.braced([]member{value}, o, at) // or else it would not be clear which is empty
			} else {
				p.held(value.t, o, at+value.at)
			}
		})
	}
}

func variantOf(class member) classPlanner {
	var alternatives []member
	for rest := class.find("_M_u"); rest.find("_M_first").t != nil; rest = rest.find("_M_rest") {
		storage := rest.find("_M_first", "_M_storage")
		if storage.t != nil && strings.HasPrefix(storage.t.Name, "__gnu_cxx::__aligned_membuf<") {
			storage.t = storage.t.TemplateArgument("_Tp")
		}
		if storage.t == nil {
			return nil
		}
		alternatives = append(alternatives, storage)
	}
	index := class.find("_M_index")
	if !index.is(debuginfo.Unsigned) || len(alternatives) == 0 || len(alternatives) >= math.MaxUint8 {
		return nil
	}
	return func(p *valuePlan, o object, at uint64) {
		var cases []func(*valuePlan)
		for i, alternative := range alternatives {
			cases = append(cases, func(p *valuePlan) {
				p.literal("<" + strconv.Itoa(i) + ">")
				p.held(alternative.t, o, at+alternative.at)
			})
		}
		p.choose(index.read(o, at), cases...)
	}
}

func tupleOf(class member) classPlanner {
	elements := tupleElements(class)
	if len(elements) == 0 || len(elements) > maxMembers {
		return nil
	}
	return func(p *valuePlan, o object, at uint64) { p.braced(elements, o, at) }
}

// tupleElements returns nil unless it finds all. A tuple has one base for its first element and one for the others.
func tupleElements(tuple member) []member {
	var elements []member
	for rest := tuple.base("_Tuple_impl"); rest.t != nil; rest = rest.base("_Tuple_impl") {
		head := rest.base("_Head_base")
		if head.t == nil || len(head.t.Fields) != 1 { // the element, which is a base if it is empty
			return nil
		}
		elements = append(elements, head.part(head.t.Fields[0]))
	}
	return elements
}

// base returns the direct base that is an instance of one of std's templates.
func (m member) base(template string) member {
	if m.t != nil {
		for _, field := range m.t.Fields {
			if field.Base && templateName(field.Type.Underlying()) == template {
				return m.part(field)
			}
		}
	}
	return member{}
}

func (p *valuePlan) braced(elements []member, o object, at uint64) {
	p.literal("{")
	for i, element := range elements {
		if i > 0 {
			p.literal(", ")
		}
		p.held(element.t, o, at+element.at)
	}
	p.literal("}")
}

func uniquePointerOf(class member) classPlanner {
	elements := tupleElements(class.find("_M_t", "_M_t"))
	if len(elements) == 0 {
		return nil
	}
	return smartPointer(class, elements[0])
}

func smartPointer(class, pointer member) classPlanner {
	if !pointer.is(debuginfo.Pointer) {
		return nil
	}
	target := pointer.t.Target.Underlying()
	if strings.Contains(class.t.Name, "[") { // perhaps an array, whose length is not known
		target = &debuginfo.Type{Kind: debuginfo.Void}
	}
	return func(p *valuePlan, o object, at uint64) { p.pointer(target, pointer.read(o, at)) }
}

func durationOf(class member) classPlanner {
	count := class.find("__r")
	_, period, isRatio := strings.Cut(class.t.Name, ", std::ratio<")
	if !isRatio || !count.is(debuginfo.Signed) && !count.is(debuginfo.Unsigned) && !count.is(debuginfo.Float) && !count.is(debuginfo.X87) {
		return nil
	}
	return func(p *valuePlan, o object, at uint64) {
		if o.read(at+count.at, 8) == nil {
			p.literal("?")
			return
		}
		p.member(count.t, o, at+count.at, 0)
		p.literal(unitOf(strings.TrimRight(period, "> ")))
	}
}

// unitOf spells the arguments of a std::ratio as C++ prints a duration's unit.
func unitOf(ratio string) string {
	fraction := strings.TrimSuffix(strings.ReplaceAll(ratio, ", ", "/"), "/1")
	switch fraction {
	case "1/1000000000":
		return "ns"
	case "1/1000000":
		return "us"
	case "1/1000":
		return "ms"
	case "1":
		return "s"
	case "60":
		return "min"
	case "3600":
		return "h"
	case "86400":
		return "d"
	}
	return "[" + fraction + "]s"
}
