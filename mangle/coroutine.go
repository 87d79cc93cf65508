package mangle

import (
	"strconv"
	"strings"

	"github.com/ianlancetaylor/demangle"
)

// gcc splits a coroutine into the ramp, which has the function's own symbol, an actor with the body, and a
// destroyer. The last two take a pointer to the frame, whose type is named after the ramp's symbol. For _Z2coi:
//
//	_Z12_Z2coi.actorPZ2coiE12_Z2coi.frame   gcc 10
//	_Z2coi.actor                            early gcc 11, and any extern "C" coroutine
//	_Z2coPZ2coiE12_Z2coi.Frame.actor        later releases
const (
	frameSuffix    = ".Frame"
	oldFrameSuffix = ".frame"
	actorSuffix    = ".actor"
	destroySuffix  = ".destroy"
)

// coroutinePart returns the ramp's symbol, and which part of the coroutine the symbol is.
func coroutinePart(symbol string) (ramp, part string, ok bool) {
	for _, kind := range [...]struct{ suffix, part string }{{actorSuffix, "resume"}, {destroySuffix, "destroy"}} {
		if function, found := cutAtSuffix(symbol, kind.suffix); found {
			ramp = rampOf(function, frameSuffix)
		} else if function, found := cutAtSuffix(symbol, oldFrameSuffix); found {
			ramp = rampOf(function+oldFrameSuffix, oldFrameSuffix)
			if !strings.Contains(function, ramp+kind.suffix) {
				continue
			}
		} else {
			continue
		}
		if parseName(ramp) != nil || ramp != "" && !strings.HasPrefix(ramp, "_Z") {
			return ramp, kind.part, true
		}
	}
	return "", "", false
}

// cutAtSuffix returns what is before the suffix, if only clone suffixes follow it.
func cutAtSuffix(symbol, suffix string) (before string, found bool) {
	at := strings.LastIndex(symbol, suffix)
	if at < 0 {
		return "", false
	}
	rest := symbol[at+len(suffix):]
	return symbol[:at], rest == "" || rest[0] == '.'
}

// rampOf finds the frame type's name at the end of a part's symbol, by the length that stands before it.
func rampOf(part, suffix string) string {
	if !strings.HasSuffix(part, suffix) {
		return part
	}
	for start := 1; start < len(part)-len(suffix); start++ {
		if strings.HasPrefix(part[start:], "_Z") && strings.HasSuffix(part[:start], strconv.Itoa(len(part)-start)) {
			return strings.TrimSuffix(part[start:], suffix)
		}
	}
	return part
}

// withActorSuffix completes the scope of what is local to a coroutine's body, which lacks the suffix from gcc 13.
func withActorSuffix(function string) string {
	if strings.HasSuffix(function, frameSuffix) {
		return function + actorSuffix
	}
	return function
}

func mentionsFrame(symbol string) bool {
	return strings.Contains(symbol, frameSuffix) || strings.Contains(symbol, oldFrameSuffix)
}

// maskCoroutineScopes makes symbols of what is local to a coroutine's body well-formed. Before gcc 13 the
// actor's suffix is in the middle of them. Parameters of the same length take its place, since it may stand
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
	if !ok {
		return nil
	}
	for _, suffix := range [...]string{frameSuffix, oldFrameSuffix} {
		if ramp, isFrame := strings.CutSuffix(frame.Name, suffix); isFrame {
			return parse(ramp)
		}
	}
	return nil
}
