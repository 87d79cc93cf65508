package libcall

import (
	"slices"
	"testing"
)

func TestPrototypesUseKnownWords(t *testing.T) {
	types := []Type{Int, Unsigned, Long, Size, Char, Mode, OpenFlags, Pointer, String, Bytes, Timespec, UniqueLock, More, Hidden}
	for name, prototype := range prototypes() {
		if !slices.Contains([]Type{Void, Int, Unsigned, Long, Size, Pointer, String}, prototype.Result) ||
			!slices.Contains([]Failure{"", MinusOne, Null, ErrorNumber}, prototype.Failure) {
			t.Errorf("%s returns %q and fails by %q", name, prototype.Result, prototype.Failure)
		}
		for i, parameter := range prototype.Parameters {
			lacksCount := parameter.Type == Bytes && prototype.Parameters[i+1].Name != "count"
			if !slices.Contains(types, parameter.Type) || lacksCount {
				t.Errorf("%s takes %v", name, parameter)
			}
		}
	}
}

// A detour moves the stack, so it is only for calls that have no arguments there.
func TestArgumentsInRegistersFit(t *testing.T) {
	for name := range prototypes() {
		for _, symbol := range []string{name, "__" + name + "_chk"} {
			if prototype, _ := PrototypeOf(symbol); Classify(symbol) == InRegisters && len(prototype.Parameters) > 6 {
				t.Errorf("%s has %d parameters", symbol, len(prototype.Parameters))
			}
		}
	}
}
