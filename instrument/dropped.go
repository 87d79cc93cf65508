package instrument

import (
	"path"
	"strings"
)

// A marker of the form `at 1+SYMBOL(%rip)` does not keep its function alive, so gcc drops one whose every call it has
// inlined. The assembly then no longer says whether the function was static.

// cutPlace returns the symbol of an operand `at 1+SYMBOL(%rip)`, in any of gcc's spellings.
func cutPlace(operand string) (name string, isPlace bool) {
	if place, found := strings.CutPrefix(operand, "at "); found {
		for _, suffix := range []string{"+1(%rip)", "(%rip)", "[rip+1]"} {
			if name, found := strings.CutSuffix(place, suffix); found {
				return strings.TrimPrefix(name, "1+"), true
			}
		}
	}
	return operand, false
}

// wasLocal reports whether a dropped function belongs to this file alone. A C function does, or its marker would be
// of the plain form. The mangled name of a static template or operator has no mark of that, so one from a header
// shares its record, and with it its call numbers, with its copies in other files.
func (p *plan) wasLocal(s *symbol) bool {
	name, isMangled := strings.CutPrefix(s.name, "_Z")
	if !isMangled || hasInternalName(name) || strings.Contains(name, "12_GLOBAL__N_1") {
		return true
	}
	return p.SourceFile != nil && path.Base(p.SourceFile(strings.Clone(s.name))) == path.Base(p.file.name)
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
