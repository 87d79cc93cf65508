package sourcetext

import (
	"slices"
	"strings"
)

// Lambda stands for all lambdas among the names of functions. gcc's own name for each has this in it.
const Lambda = "<lambda"

// FunctionsWith returns the bare names of the project's functions whose body or declaration has one of the words,
// or a macro that leads to one. A block that only looks like a function's body adds a name too many.
func (t *Text) FunctionsWith(words ...string) []string {
	if !slices.ContainsFunc(t.files, func(f *file) bool { return f.mentions(words...) }) {
		return nil
	}
	t.ReadAll()
	words = t.withMacrosOf(words)
	var names []string
	for _, f := range t.files {
		if !f.isSystem && f.mentions(words...) {
			names = append(names, f.functionsWith(words)...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (t *Text) withMacrosOf(words []string) []string {
	words = slices.Clone(words)
	isWanted := func(token string) bool { return slices.Contains(words, token) }
	for done := 0; done < len(words); {
		added := words[done:]
		done = len(words)
		for _, f := range t.files {
			if !f.mentions(added...) {
				continue
			}
			for p := range f.pieces() {
				if p.directive == "define" && slices.ContainsFunc(p.tokens, isWanted) && !isWanted(p.tokens[0]) {
					words = append(words, p.tokens[0])
				}
			}
		}
	}
	return words
}

func (f *file) functionsWith(words []string) (names []string) {
	var s scopes
	inHead := false
	for p := range f.pieces() {
		if inHead && (p.token == "{" || p.token == ";") {
			names, inHead = append(names, declaredName(s.head)), false
		}
		isOperatorName := len(s.head) > 0 && s.head[len(s.head)-1] == "operator"
		if slices.Contains(words, p.token) && !isOperatorName {
			enclosing := s.functions()
			names, inHead = append(names, enclosing...), len(enclosing) == 0
		}
		s.follow(p.token)
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// DefinesOrCalls reports whether the project's files may do more with one of these functions than declare it, and
// whether they do so outside any #if.
func (t *Text) DefinesOrCalls(names ...string) (perhaps, certainly bool) {
	for _, f := range t.files {
		if f.isSystem || !f.mentions(names...) {
			continue
		}
		var s scopes
		for p := range f.pieces() {
			isCall := slices.Contains(names, p.token) && len(s.functions()) > 0
			if isCall || p.token == "{" && slices.Contains(names, functionName(s.head)) {
				perhaps, certainly = true, certainly || p.isCertain && f == t.files[0]
			}
			s.follow(p.token)
		}
	}
	return perhaps, certainly
}

// MayHaveAttribute looks in the project's files for one that takes arguments, in any of its spellings.
func (t *Text) MayHaveAttribute(name string) bool {
	for _, f := range t.files {
		if f.isSystem || !f.mentions(name, "__"+name+"__") || !f.mentions("__attribute", "gnu::") {
			continue
		}
		var last [3]string
		for p := range f.pieces() {
			for _, token := range append(p.tokens, p.token) {
				if token == "(" && precedeAttribute(last[0], last[1]) && strings.Trim(last[2], "_") == name {
					return true
				}
				last = [3]string{last[1], last[2], token}
			}
		}
	}
	return false
}

// HasSymmetricTransfer reports an await_suspend that may return a handle, so that one coroutine jumps to the next.
func (t *Text) HasSymmetricTransfer() bool {
	t.ReadAll()
	for _, f := range t.files {
		if !f.mentions("await_suspend") {
			continue
		}
		before := ""
		for p := range f.pieces() {
			if p.token == "await_suspend" && (before == ">" || isWord(before) && before != "void" && before != "bool") {
				return true
			}
			before = p.token
		}
	}
	return false
}

// precedeAttribute reports whether an attribute's name may follow these two tokens.
func precedeAttribute(first, second string) bool {
	opensList := first == "(" && second == "("
	isNamespace := first == "gnu" && second == "::"
	return opensList || isNamespace || second == ","
}

// IsModuleUnit reports whether the source belongs to a C++20 module. Such a file must say so before all else.
func (t *Text) IsModuleUnit() bool {
	var start []string
	for p := range t.files[0].pieces() {
		if p.directive == "" {
			start = append(start, p.token)
			if len(start) == 2 {
				isInterface := start[0] == "export" && start[1] == "module"
				declaresModule := start[0] == "module" && (start[1] == ";" || isWord(start[1]))
				return isInterface || declaresModule
			}
		}
	}
	return false
}

// scopes follows braces, and guesses from what precedes each whether it opens a function.
type scopes struct {
	head        []string // the tokens since the last statement or brace
	parentheses int      // those that are open in head
	open        []scope
}

type scope struct {
	function     string // its name, if this is its body
	holdsGlobals bool   // what it declares clashes with names at file scope
	head         []string
	parentheses  int
}

func (s *scopes) follow(token string) {
	switch {
	case token == "":
	case token == "{":
		holdsGlobals := slices.Contains(s.head, "namespace") || slices.Equal(s.head, []string{"extern", `"`})
		s.open = append(s.open, scope{functionName(s.head), holdsGlobals, s.head, s.parentheses})
		s.head, s.parentheses = nil, 0
	case token == "}" && len(s.open) > 0:
		closed := s.open[len(s.open)-1]
		s.open, s.head, s.parentheses = s.open[:len(s.open)-1], nil, closed.parentheses
		if closed.parentheses > 0 { // the braces were inside an argument or a default value
			s.head = append(closed.head, token)
		}
	case token == ";" && s.parentheses == 0:
		s.head = nil
	case token == "(":
		s.head, s.parentheses = append(s.head, token), s.parentheses+1
	case token == ")":
		s.head, s.parentheses = append(s.head, token), max(0, s.parentheses-1)
	default:
		s.head = append(s.head, token)
	}
}

func (s *scopes) atFileScope() bool {
	return s.parentheses == 0 && !slices.ContainsFunc(s.open, func(o scope) bool { return !o.holdsGlobals })
}

// functions returns the open functions, from the innermost up to a lambda. There are several where a macro
// such as FOREACH(x) opens a block.
func (s *scopes) functions() (names []string) {
	for _, o := range slices.Backward(s.open) {
		if o.function != "" {
			names = append(names, o.function)
		}
		if o.function == Lambda {
			break
		}
	}
	return names
}

func functionName(head []string) string {
	if startsLambda(head) {
		return Lambda
	}
	if len(head) > 0 && slices.Contains([]string{"if", "else", "for", "while", "switch", "catch", "case", "default"}, head[0]) {
		return ""
	}
	return declaredName(head)
}

// startsLambda looks for a bracket that is neither a subscript nor an attribute, and whose lambda has no body yet.
func startsLambda(head []string) bool {
	for i, token := range slices.Backward(head) {
		if token == "}" {
			break
		}
		if token != "[" || i+1 < len(head) && head[i+1] == "[" {
			continue
		}
		if i == 0 || slices.Contains([]string{"=", "(", ",", "?", ":", "+", "return", "co_return", "co_await", "co_yield"}, head[i-1]) {
			return true
		}
	}
	return false
}

// declaredName returns the name before a declaration's parameters. One in capitals may be a macro before the real name.
func declaredName(head []string) (name string) {
	notNames := []string{"__attribute__", "__attribute", "decltype", "__typeof__", "typeof", "alignas", "requires", "noexcept",
		"explicit", "void", "int", "bool"}
	depth := 0
	for i, token := range head {
		switch {
		case token == "operator" && i+1 < len(head) && isWord(head[i+1]):
			return token + " " + head[i+1]
		case token == "operator" && i+1 < len(head) && head[i+1] != ",":
			return token + head[i+1]
		case token == "operator":
			return token
		case token == "(" && depth == 0 && i > 0 && isWord(head[i-1]) && !slices.Contains(notNames, head[i-1]):
			name = head[i-1]
			if name != strings.ToUpper(name) {
				return name
			}
			depth++
		case token == "(" || token == "[":
			depth++
		case token == ")" || token == "]":
			depth = max(0, depth-1)
		}
	}
	return name
}
