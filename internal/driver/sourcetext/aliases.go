package sourcetext

import "slices"

// CorID is the one alias that is a variable.
const CorID = "cor_id"

// MacroAliases returns the macros of cwrap whose names do not start with CWRAP.
func MacroAliases() []string {
	return []string{"params_printf", "result_printf", "append_printf", "debug_printf", "plain_printf"}
}

// Aliases returns all names of cwrap that a program may have its own use for.
func Aliases() []string { return append(MacroAliases(), CorID) }

// Meaning is what a source means by an alias.
type Meaning uint8

// The meanings. One that is seen anywhere overrules those before it.
const (
	Unused Meaning = iota
	Ours
	DefinesOurs // it has the definition of cwrap's cor_id, as a coroutine library may
	OwnMacro    // which may stand under a condition that does not hold
	Own
)

// Meanings tells what the source means by each alias that it mentions.
//
// A definition under a guard such as `#ifndef debug_printf` is the source's own, with one exception. Nobody has a
// params_printf, result_printf or append_printf by chance, so a source with a guarded stand-in for one of those was
// written for cwrap, and none of its stand-ins counts.
func (t *Text) Meanings() map[string]Meaning {
	if t.Mentions(Aliases()...) {
		t.ReadAll()
	}
	found := map[region]map[string]Meaning{live: {}, guarded: {}}
	for _, f := range t.files {
		if f.mentions(Aliases()...) {
			f.readAliases(func(r region, name string, m Meaning) { found[r][name] = max(found[r][name], m) })
		}
	}
	meanings, standIns := found[live], found[guarded]
	isForCwrap := max(standIns["params_printf"], standIns["result_printf"], standIns["append_printf"]) >= OwnMacro
	for name, m := range standIns {
		if isForCwrap {
			m = Ours
		}
		meanings[name] = max(meanings[name], m)
	}
	return meanings
}

func (f *file) readAliases(note func(region, string, Meaning)) {
	var code []piece
	aliases := Aliases()
	for p := range f.pieces() {
		if p.directive == "" {
			code = append(code, p)
		}
		for i, token := range p.tokens {
			switch {
			case !slices.Contains(aliases, token):
			case p.directive == "define" && i == 0:
				note(p.region, token, OwnMacro)
			default:
				note(p.region, token, Ours)
			}
		}
	}
	var s scopes
	for i, p := range code {
		near := func(offset int) string {
			if at := i + offset; at >= 0 && at < len(code) {
				return code[at].token
			}
			return ";"
		}
		if p.token == CorID {
			note(p.region, p.token, meaningOfCorID(near, &s))
		} else if slices.Contains(aliases, p.token) {
			note(p.region, p.token, meaningOfMacro(near))
		}
		s.follow(p.token)
	}
}

// meaningOfMacro takes for cwrap's what can be a statement that calls the macro. near returns the tokens around.
func meaningOfMacro(near func(offset int) string) Meaning {
	before, argument := near(-1), near(2)
	hasParameters := slices.Contains([]string{")", "const", "char", "void", "int", "unsigned", "struct", "FILE"}, argument)
	startsStatement := slices.Contains([]string{";", "{", "}", ")", ":", "(", ",", "else", "do"}, before)
	followsMacro := isWord(before) && before != "return" && argument == `"`
	if near(1) == "(" && !hasParameters && (startsStatement || followsMacro) {
		return Ours
	}
	return Own
}

// meaningOfCorID looks for a declaration that would clash with cwrap's. One of a local, a parameter or a member does not.
func meaningOfCorID(near func(offset int) string, s *scopes) Meaning {
	isThreadLocal := slices.ContainsFunc(s.head, func(token string) bool {
		return token == "__thread" || token == "_Thread_local" || token == "thread_local"
	})
	switch {
	case !s.atFileScope() || slices.Contains(s.head, "=") || near(-1) == "." || near(-1) == "->":
		return Ours
	case !isThreadLocal || near(-1) != "int" || slices.Contains(s.head, "static"):
		return Own
	case slices.Contains(s.head, "extern") && !slices.Contains(s.head, `"`):
		return Ours
	}
	return DefinesOurs
}
