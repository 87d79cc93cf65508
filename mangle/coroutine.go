package mangle

import (
	"strconv"
	"strings"

	"github.com/ianlancetaylor/demangle"
)

// gcc splits a coroutine into the ramp, which has the function's own symbol, an actor with the body, and a
// destroyer. gcc 11 appends a suffix to the ramp's symbol. Later releases append it to the symbol of a function
// that takes a pointer to the frame, whose type is named after the ramp's symbol:
//
//	_Z2coPZ2coiE12_Z2coi.Frame.actor
const (
	frameSuffix   = ".Frame"
	actorSuffix   = ".actor"
	destroySuffix = ".destroy"
)

// coroutinePart returns the ramp's symbol, and which part of the coroutine the symbol is.
func coroutinePart(symbol string) (ramp, part string, ok bool) {
	if !strings.HasPrefix(symbol, "_Z") {
		return "", "", false
	}
	for _, kind := range [...]struct{ suffix, part string }{{actorSuffix, "resume"}, {destroySuffix, "destroy"}} {
		at := strings.LastIndex(symbol, kind.suffix)
		if at < 0 {
			continue
		}
		if rest := symbol[at+len(kind.suffix):]; rest != "" && rest[0] != '.' {
			continue
		}
		if ramp = rampOf(symbol[:at]); parse(ramp) != nil {
			return ramp, kind.part, true
		}
	}
	return "", "", false
}

// rampOf finds the frame type's name at the end of a part's symbol, by the length that stands before it.
func rampOf(part string) string {
	if !strings.HasSuffix(part, frameSuffix) {
		return part
	}
	for start := 1; start < len(part)-len(frameSuffix); start++ {
		if strings.HasPrefix(part[start:], "_Z") && strings.HasSuffix(part[:start], strconv.Itoa(len(part)-start)) {
			return strings.TrimSuffix(part[start:], frameSuffix)
		}
	}
	return part
}

// maskCoroutineScopes makes symbols of what is local to a coroutine's body well-formed. gcc leaves the
// actor's suffix in the middle of them. Parameters of the same length take its place, since it may stand
// inside a counted name.
func maskCoroutineScopes(symbol string) string {
	return strings.ReplaceAll(symbol, actorSuffix+"E", "iiiiiiE")
}

// coroutineOfBody returns the coroutine if the node is a function that takes its frame.
func coroutineOfBody(node demangle.AST) demangle.AST {
	function, ok := node.(*demangle.Typed)
	if !ok {
		return nil
	}
	signature, ok := bare(function.Type).(*demangle.FunctionType)
	if !ok || len(signature.Args) == 0 {
		return nil
	}
	pointer, ok := signature.Args[0].(*demangle.PointerType)
	if !ok {
		return nil
	}
	frame, ok := lastName(pointer.Base).(*demangle.Name)
	if !ok || !strings.HasSuffix(frame.Name, frameSuffix) {
		return nil
	}
	return parse(strings.TrimSuffix(frame.Name, frameSuffix))
}
