package debuginfo

import (
	"path"
	"strings"

	"cwrap/internal/base/thunk"
	"cwrap/mangle"
)

// IsClone reports whether the symbol is that of a copy or part of a function, which gcc calls in a way of its own.
func IsClone(symbol string) bool {
	for _, suffix := range strings.Split(symbol, ".")[1:] {
		switch suffix {
		case "constprop", "isra", "part", "cold", "simdclone", "strub":
			return true
		}
	}
	return false
}

// IsHook reports whether an inlined function is one of the hooks that sites are made from.
func IsHook(name string) bool { return strings.HasPrefix(name, "__cyg_profile_func_") }

// NameFits reports whether a name from debug information can be that of the function with this symbol. gcc gives
// only the bare name of a function with internal linkage, so this confirms what an address suggests and no more.
func NameFits(name, symbol string) bool {
	if t, ok := thunk.Parse(name); ok {
		// A deleting destructor has the signature of the one that it calls, which may be inlined into its thunk too.
		name, _, _ = strings.Cut(t.Method, ".")
		return mangle.Canonical(name) == mangle.Canonical(symbol)
	}
	if name == symbol {
		return true
	}
	if strings.HasPrefix(name, "_Z") {
		return signatureOf(name) == signatureOf(symbol)
	}
	short := mangle.Short(symbol)
	if at := strings.LastIndex(short, "operator"); strings.HasPrefix(name, "operator") && at >= 0 {
		// The two spell types differently, and an operator's own < is not told from that of its arguments.
		return strings.HasPrefix(name, short[at:min(len(short), at+len("operator?"))])
	}
	if at := strings.LastIndex(short, "::"); at >= 0 {
		short = short[at+len("::"):]
	}
	return identifier(short) == identifier(name)
}

// signatureOf spells a mangled name so that clones, and the variants of a constructor, read the same.
func signatureOf(symbol string) string {
	original, _, _ := strings.Cut(symbol, ".")
	return mangle.Full(original)
}

// FunctionFits is NameFits for a function whose file is known on both sides. That tells a lambda from the operator()
// of the standard library that calls it, which has a bare name too.
func FunctionFits(name string, defined Position, symbol, file string) bool {
	isBare := strings.HasPrefix(symbol, "_Z") && !strings.HasPrefix(name, "_Z")
	if isBare && defined.File != "" && file != "" && path.Base(defined.File) != path.Base(file) {
		return false
	}
	return NameFits(name, symbol)
}

// identifier strips template arguments and clone suffixes.
func identifier(name string) string {
	if at := strings.IndexAny(name, "<.{"); at >= 0 {
		return name[:at]
	}
	return name
}
