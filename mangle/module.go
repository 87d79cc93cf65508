package mangle

// withoutOldModule drops the C++20 module that gcc 11 puts before a name, as "W", its parts and "E". The ABI later
// chose another form, and the demangler knows only that one.
func withoutOldModule(symbol string) string {
	o := outline{symbol: symbol}
	if !o.take("_ZW") {
		return symbol
	}
	for o.skipIdentifier() {
		if o.take("E") {
			return "_Z" + o.rest()
		}
	}
	return symbol
}
