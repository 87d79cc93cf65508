package instrument

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"cwrap/asmparse"
	"cwrap/instrument/internal/isa"
	"cwrap/internal/base/thunk"
	"cwrap/internal/format/layout"
)

// stamp is the comment that marks rewritten assembly.
const stamp = "rewritten by cwrap"

// file is what one pass over the input finds, without parsing any instruction of a function.
type file struct {
	target          isa.Target
	src             string
	name            string // of the translation unit
	hookFile        string // the number by which .loc refers to where the inline hooks are defined
	rewritten       bool
	isLinkTime      bool // lto1 made it
	literalsAreTags bool // some macro names its function by a string literal
	mayDefineMacros bool // of the assembler
	signsReturns    bool // some function protects its return address
	unoptimised     bool // its debug information says that it was compiled with -O0
	sections        sections
	symbols         map[string]*symbol
	functions       []*asmFunction
	labelUses       map[string]int       // how often each code label is mentioned other than by a jump
	numbered        map[string][]*symbol // names such as "f.0", which GNU C gives nested functions, by their stem
	anchors         anchors
	literals        map[string]string // the address that each label of a literal pool holds
}

// asmFunction is one function of gcc's output, from the line after its label to its .size directive.
// That includes its cold part, jump tables and exception table.
type asmFunction struct {
	symbol *symbol
	span
	line          int32 // of its label
	alignment     span  // the directive before its label
	syntax        asmparse.Syntax
	file          string    // from its first .loc
	sourceLine    int       // likewise
	uses          []*symbol // what its code refers to
	literals      []string  // and the labels of the constants that it loads
	steps         int       // its instructions and markers
	mistake       error     // the first line of it that is not understood
	hasHooks      bool
	notable       bool // it may need a site
	callsLibrary  bool // or at least names a function whose calls get sites
	mayReturn     bool
	dead          bool
	isInPatchArea bool // its first nops end one that starts before its label
}

type surveyor struct {
	*file
	cursor
	function    *asmFunction
	alignment   span
	lastLabel   *symbol
	lastLiteral string // the label of a constant, if that is the line before
	sourceByID  map[string]string
	inPatchArea bool // only nops have followed the label of a patchable area
}

func survey(src string, target isa.Target, syntax asmparse.Syntax, isLinkTime bool) (*file, error) {
	if strings.IndexByte(src, 0) >= 0 {
		return nil, errors.New("not assembly text: it contains NUL bytes")
	}
	f := &file{
		src: src, target: target, isLinkTime: isLinkTime,
		symbols: map[string]*symbol{}, labelUses: map[string]int{}, numbered: map[string][]*symbol{},
	}
	f.literalsAreTags = strings.Contains(src, literalTagMark)
	f.sections.known = map[sectionKey]*section{}
	f.sections.follow(".text", "")
	f.sections.previous = f.sections.current
	s := surveyor{file: f, cursor: cursor{src: src, syntax: syntax}, sourceByID: map[string]string{}}
	for s.next(int32(len(src))) {
		err := s.readLine()
		if err != nil && s.function == nil {
			return nil, err
		} else if err != nil && s.function.mistake == nil {
			s.function.mistake = err
		}
		if err != nil {
			s.noteUses(s.text(), nil) // the line may stay, and then so must all that it names
		}
	}
	if s.function != nil {
		s.start = s.end
		return nil, cmp.Or(s.function.mistake, s.errorf("the file ends inside the function %s", s.function.symbol.name))
	}
	s.noteLiteralUses()
	return f, nil
}

func (f *file) symbol(name string) *symbol {
	name = isa.PlainName(name)
	s := f.symbols[name]
	if s == nil {
		s = &symbol{name: name, id: int32(len(f.symbols)), traits: traitsOf(name)}
		if f.isLinkTime && !isUnitHook(name) {
			s.traits &^= isHook // any other hook is the program's own
		}
		if _, ok := f.target.StandsForInstruction(name); ok {
			s.traits |= isBookkeeping
		}
		if f.target.IsHelper(name) {
			s.traits |= isHelper
		}
		f.symbols[name] = s
		if stem, number, found := strings.Cut(name, "."); found && strings.Trim(number, "0123456789") == "" {
			f.numbered[stem] = append(f.numbered[stem], s)
		}
	}
	return s
}

func (f *file) definesHooks() bool {
	return !f.isLinkTime && (f.defines(enterHook) || f.defines(exitHook))
}

func (f *file) defines(name string) bool { return f.symbols[name] != nil && f.symbols[name].defined() }

func (s *surveyor) readLine() error {
	switch {
	case s.kind == asmparse.BlankLine:
	case s.kind == asmparse.CommentLine:
		return s.readComment()
	case s.byUser() || s.inApp && s.function == nil:
		s.readUserLine()
	case s.kind == asmparse.LabelLine:
		s.readLabel()
	case s.kind == asmparse.DirectiveLine:
		return s.readDirective()
	default:
		return s.readInstruction()
	}
	return nil
}

func (s *surveyor) readComment() error {
	s.rewritten = s.rewritten || s.rest == stamp && !s.inApp
	m, found := s.marker()
	switch {
	case !found:
		return nil
	case s.function == nil:
		return s.errorf("the %s marker stands outside any function", m.verb)
	case m.operand == "" || m.verb == "record" && m.register == "":
		return s.errorf("the %s marker lacks an operand", m.verb)
	}
	s.function.notable = true
	s.function.steps++
	if m.verb == "record" {
		return nil
	}
	s.function.hasHooks = true
	if name := m.name(s.target, s.syntax); name != "" {
		function := s.symbol(name)
		function.noteHook(m.origin, m.isPlace)
		function.inlined = function.inlined || function != s.function.symbol
	}
	return nil
}

// readUserLine notes what an asm statement defines and uses. Any word in it may be a name.
func (s *surveyor) readUserLine() {
	s.mayDefineMacros = s.mayDefineMacros || strings.Contains(s.text(), ".macro") || s.word == ".include"
	if s.function != nil {
		s.function.mayReturn = true
	} else if s.kind == asmparse.DirectiveLine {
		s.sections.follow(s.word, s.rest)
	}
	if s.kind == asmparse.LabelLine && !strings.HasPrefix(s.word, ".L") {
		label := s.symbol(s.word)
		label.section, label.global = s.sections.current, true
	}
	s.noteUses(s.text(), nil)
}

func (s *surveyor) readLabel() {
	s.noteDataLabel()
	s.inPatchArea = s.inPatchArea || strings.HasPrefix(s.word, patchAreaPrefix)
	if s.rest != "" {
		s.noteUses(s.rest, s.function)
	}
	if strings.HasPrefix(s.word, ".L") || s.sections.current.kind == debugSection {
		s.noteLiteral()
		return
	}
	label := s.symbol(s.word)
	label.section, s.lastLabel = s.sections.current, label
	isColdPart := s.function != nil && strings.Contains(label.name, ".cold")
	if !label.isFunction || isColdPart || label.traits&isHelper != 0 {
		return
	}
	if t, ok := thunk.Parse(label.name); ok {
		label.method = s.symbol(t.Method)
	}
	s.endFunction()
	s.function = &asmFunction{symbol: label, span: span{start: s.end}, line: s.number, alignment: s.alignment, syntax: s.syntax, isInPatchArea: s.inPatchArea}
	label.function, s.functions, s.alignment = s.function, append(s.functions, s.function), span{}
}

// noteLiteral keeps the text of a string literal in code for link-time optimisation, where a macro's tag is one.
func (s *surveyor) noteLiteral() {
	s.lastLabel = nil
	if s.literalsAreTags && strings.HasPrefix(s.word, literalPrefix) {
		s.lastLabel = s.symbol(s.word)
	}
}

func (s *surveyor) endFunction() {
	if s.function != nil {
		s.function.end, s.function = s.start, nil
	}
}

func (s *surveyor) readDirective() error {
	if s.sections.follow(s.word, s.rest) {
		s.alignment, s.anchors.inBlock = span{}, false
		if s.function != nil && s.sections.current.kind == exceptionSection {
			s.function.notable = true
		}
		return nil
	}
	if s.sections.current.kind == debugSection && s.word != ".ident" {
		s.unoptimised = s.unoptimised || s.word == ".string" && isUnoptimisedProducer(s.rest)
		return nil
	}
	s.noteData()
	switch s.word {
	case ".loc":
		if s.function != nil && s.function.file == "" {
			id, rest, _ := strings.Cut(s.rest, " ")
			line, _, _ := strings.Cut(rest, " ")
			s.function.file = s.sourceByID[id]
			s.function.sourceLine, _ = strconv.Atoi(line)
		}
	case ".p2align":
		if s.function == nil {
			s.alignment = s.span
		}
	case ".string", ".ascii":
		if strings.Count(s.rest, `"`) < 2 {
			return s.errorf("the string has no end")
		}
		if s.lastLabel != nil && hasAnyPrefix(s.lastLabel.name, "__func__", literalPrefix) {
			s.lastLabel.text += unquote(s.syntax.Arguments(s.rest + ",")[0])
		}
		if s.word == ".string" {
			s.lastLabel = nil
		}
	case ".file":
		s.readFileName()
	case ".globl", ".global", ".weak", ".type", ".size", ".set", ".comm", ".weakref":
		s.readDeclaration(s.syntax.Arguments(s.rest))
	case ".ident":
		s.endFunction() // with -finhibit-size-directive, nothing else has
	case ".att_syntax", ".intel_syntax":
		s.syntax = s.syntax.After(s.word)
	case ".hidden", ".protected", ".internal":
		s.symbol(firstName(s.rest)).mustExist = true
	case ".byte":
		if strings.HasPrefix(s.rest, "(") { // an entry of a jump table
			s.noteUses(s.rest, nil)
		}
	case ".value", ".zero", ".align", ".local":
	default:
		if s.target.Has(isa.IsOtherMode, s.line()) {
			return s.errorf("this is not %s code", s.target.Name())
		}
		if !strings.HasPrefix(s.word, ".cfi_") && s.sections.current.kind != exceptionSection {
			s.noteUses(s.rest, nil)
		}
	}
	return nil
}

// readFileName reads `.file "name"` or `.file 1 "name"`. Number 0 repeats the first with its folder.
func (s *surveyor) readFileName() {
	id, _, _ := strings.Cut(s.rest, " ")
	for literal := range asmparse.Names(s.rest) {
		if strings.HasPrefix(s.rest, `"`) {
			s.name = unquote(literal)
		} else if literal[0] == '"' {
			s.sourceByID[id] = unquote(literal)
			if s.sourceByID[id] == layout.PreludeName {
				s.hookFile = id
			}
		}
	}
}

func (s *surveyor) readDeclaration(arguments []string) {
	if len(arguments) == 0 {
		return
	}
	subject, last := s.symbol(arguments[0]), arguments[len(arguments)-1]
	switch s.word {
	case ".globl", ".global":
		subject.global = true
	case ".weak":
		subject.weak, subject.mustExist = true, true
	case ".type":
		subject.isFunction, subject.isObject = last == "@function" || last == "%function", last == "@object" || last == "%object"
	case ".comm":
		subject.section, subject.isObject = s.sections.current, true
	case ".size":
		if s.function != nil && s.function.symbol == subject {
			s.endFunction()
		}
	case ".weakref":
		subject.weakTarget = last
		s.noteUses(s.rest, nil)
	case ".set":
		subject.alias = s.symbol(last)
		s.noteUses(last, nil)
	}
}

func (s *surveyor) readInstruction() error {
	line := s.line()
	if s.target.Has(isa.IsOtherMode, line) {
		return s.errorf("this is not %s code", s.target.Name())
	}
	s.inPatchArea = s.inPatchArea && s.target.Has(isa.IsPadding, line)
	if s.function == nil {
		return s.checkStray()
	}
	s.function.steps++
	s.signsReturns = s.signsReturns || s.target.Has(isa.SignsReturn, line)
	if err := s.target.Check(line); err != nil {
		return atLine(err, s.number)
	}
	if isCodeLabel(lastOperand(line.Operands)) && s.target.Has(isa.IsJump, line) {
		return nil
	}
	s.function.mayReturn = s.function.mayReturn || s.target.Has(isa.MayLeave, line)
	s.noteUses(line.Operands, s.function)
	return nil
}

// checkStray checks an instruction outside any function. gcc writes few, so this is where other text shows.
func (s *surveyor) checkStray() error {
	isKnown, err := s.target.IsKnown(s.line())
	if err != nil {
		return atLine(err, s.number)
	}
	if !isKnown {
		return s.errorf("%q is not an %s instruction", s.word, s.target.Name())
	}
	if strings.Contains(s.rest, enterHook) || strings.Contains(s.rest, exitHook) {
		return s.errorf("this hook stands outside any function; is a .type directive missing?")
	}
	s.noteUses(s.rest, nil)
	return nil
}

// noteUses records the names in text as used by a function's code, or by something else if user is nil.
func (s *surveyor) noteUses(text string, user *asmFunction) {
	for name := range s.syntax.Names(text) {
		if strings.HasPrefix(name, ".L") {
			if isCodeLabel(name) {
				s.labelUses[name]++
			} else if user != nil && strings.HasPrefix(name, literalPrefix) {
				user.literals = append(user.literals, name)
			}
			continue
		}
		used := s.symbol(name)
		used.used, used.pinned = true, used.pinned || user == nil
		used.mustExist = used.mustExist || user == nil || !s.mayFeedMarker(used)
		if user != nil {
			user.use(used)
		}
	}
}

func (fn *asmFunction) use(s *symbol) {
	if s.lastUser != fn {
		s.lastUser, fn.uses = fn, append(fn.uses, s)
		fn.hasHooks = fn.hasHooks || s.traits&isHook != 0
		fn.notable = fn.notable || s.traits&(isHook|needsControlSite) != 0 || s.name == verbosity
	}
}

func lastOperand(operands string) string {
	return strings.TrimLeft(operands[strings.LastIndexByte(operands, ',')+1:], " \t")
}

// atLine gives the error from parsing one line its place in the file.
func atLine(err error, number int32) error {
	if mistake, ok := errors.AsType[*asmparse.Error](err); ok {
		mistake.Line = int(number)
	}
	return err
}
