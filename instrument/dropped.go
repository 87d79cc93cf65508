package instrument

import (
	"path"
	"slices"
	"strings"

	"cwrap/instrument/internal/isa"
)

// A marker of the form `at 1+SYMBOL(%rip)` does not keep its function alive, so gcc drops one whose every call it has
// inlined. The assembly then no longer says whether the function was static.

// mayFeedMarker reports whether the current instruction can be gcc's load of a dropped function's address. Where it
// could also be that of a function which another file defines, it is taken to be the program's own business.
func (s *surveyor) mayFeedMarker(function *symbol) bool {
	line := s.line()
	return s.target.Has(isa.MayLoadAddress, line) && (s.target.Has(isa.LoadsOwnAddress, line) || !mayBeShared(function.name))
}

func (s *symbol) needsPlaceholder() bool {
	return s.droppable && s.used && !s.mustExist && !s.defined()
}

// writePlaceholders gives an address to each dropped function that an instruction still loads for a marker's sake.
// Only lookup stubs read it. A weak reference is an alias that the object's symbol table does not show.
func (w *writer) writePlaceholders() {
	var absent []string
	for name, s := range w.file.symbols {
		if s.needsPlaceholder() {
			absent = append(absent, name)
		}
	}
	slices.Sort(absent)
	for i, name := range absent {
		w.printf("\t.section\t.rodata.cwrap,\"a\",@progbits\n.Lcwrap_absent%d:\n\t.byte\t0\n\t.weakref\t%s, .Lcwrap_absent%[1]d\n", i, name)
	}
}

// wasLocal reports whether a dropped function belongs to this file alone. A C function does, or its marker would be
// of the plain form. The mangled name of a static template or operator has no mark of that, so one from a header
// shares its record, and with it its call numbers, with its copies in other files.
func (t *recordTable) wasLocal(s *symbol) bool {
	if !mayBeShared(s.name) {
		return true
	}
	return t.sourceFile != nil && path.Base(t.sourceFile(strings.Clone(s.name))) == path.Base(t.file.name)
}

// mayBeShared reports whether a dropped function's name leaves open that other files define it too.
func mayBeShared(symbol string) bool {
	name, isMangled := strings.CutPrefix(symbol, "_Z")
	return isMangled && !hasInternalName(name) && !strings.Contains(name, "12_GLOBAL__N_1")
}

// hasInternalName looks for the L that gcc puts after the namespaces of a static function. What is declared inside
// such a function starts with its name, after a Z.
func hasInternalName(mangled string) bool {
	rest := strings.TrimLeft(mangled, "ZNK")
	for {
		length := 0
		for ; rest != "" && '0' <= rest[0] && rest[0] <= '9' && length <= len(rest); rest = rest[1:] {
			length = length*10 + int(rest[0]-'0')
		}
		if length == 0 || length > len(rest) {
			return strings.HasPrefix(rest, "L")
		}
		rest = rest[length:]
	}
}
