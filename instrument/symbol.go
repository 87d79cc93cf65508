package instrument

import (
	"cmp"
	"strings"

	"cwrap/asmparse"
)

// Symbols with a meaning of their own.
const (
	enterHook       = "__cyg_profile_func_enter"
	exitHook        = "__cyg_profile_func_exit"
	verbosity       = "cwrap_log_verbosity"
	verbosityNotice = "cwrap_log_verbosity_changed"
	macroClass      = "11cwrap_here_" // as it stands in a mangled name
)

// symbol is what a file says about a name. Labels that start with ".L" have none.
type symbol struct {
	name       string
	id         int32
	section    *section // nil unless a label defines it
	alias      *symbol  // what .set makes it stand for
	method     *symbol  // what a thunk stands for
	function   *asmFunction
	text       string // the content of a __func__ string
	origin     string // the unit that its hooks name
	weakTarget string // what .weakref makes it stand for
	traits     traits

	global, weak bool
	isFunction   bool
	isObject     bool
	used         bool         // by code or data; markers do not count
	pinned       bool         // used by something other than a function's code
	mustExist    bool         // used in a way that no marker explains
	inlined      bool         // named by a marker in another function
	droppable    bool         // named by a marker that does not keep it alive
	hooked       bool         // known to be passed to a hook
	lastUser     *asmFunction // keeps asmFunction.uses free of repeats
	record       *record
}

// noteHook records that a hook is passed this function.
func (s *symbol) noteHook(origin string, isPlace bool) {
	s.hooked, s.droppable, s.origin = true, s.droppable || isPlace, cmp.Or(s.origin, origin)
}

func (s *symbol) defined() bool { return s.section != nil || s.alias != nil }

func (s *symbol) local() bool { return s.defined() && !s.global && !s.weak }

// resolved follows aliases. The bound on their depth guards against a cycle.
func (s *symbol) resolved() *symbol {
	for range 8 {
		if s.alias != nil {
			s = s.alias
		}
	}
	return s
}

func (s *symbol) inGroup() bool {
	section := s.resolved().section
	return section != nil && section.group != ""
}

// ownedBy reports whether host is this function, or a clone, part or thunk of it.
func (s *symbol) ownedBy(host *symbol) bool {
	suffix, found := strings.CutPrefix(host.name, s.name)
	isCloneOrPart := found && strings.HasPrefix(suffix, ".")
	isThunk := host.method != nil && host.method.resolved() == s.resolved()
	return s.resolved() == host || isCloneOrPart || isThunk
}

type sectionKind uint8

const (
	otherSection     sectionKind = iota
	debugSection                 // refers to code without using it
	exceptionSection             // call-site tables
)

type section struct {
	name, group string
	directive   string // enters it again
	kind        sectionKind
}

type sectionKey struct{ name, group string }

// sections follows the directives that change the current section.
type sections struct {
	known             map[sectionKey]*section
	current, previous *section
	stack             []*section
}

// follow reports whether the directive was one of those.
func (s *sections) follow(directive, arguments string) bool {
	switch directive {
	case ".text", ".data", ".bss":
		s.enter(sectionKey{name: directive}, directive, "")
	case ".pushsection":
		s.stack = append(s.stack, s.current)
		fallthrough
	case ".section":
		s.enter(keyOf(asmparse.Arguments(arguments)), ".section\t", arguments)
	case ".popsection":
		if top := len(s.stack) - 1; top >= 0 {
			s.current, s.stack = s.stack[top], s.stack[:top]
		}
	case ".previous":
		s.current, s.previous = s.previous, s.current
	default:
		return false
	}
	return true
}

func keyOf(arguments []string) (key sectionKey) {
	if len(arguments) > 0 {
		key.name = arguments[0]
	}
	for i := 3; i < len(arguments); i++ {
		if arguments[i] == "comdat" {
			key.group = arguments[i-1]
		}
	}
	return key
}

func (s *sections) enter(key sectionKey, directive, arguments string) {
	next := s.known[key]
	if next == nil {
		next = &section{name: key.name, group: key.group, directive: directive + arguments}
		switch {
		case hasAnyPrefix(key.name, ".debug", ".zdebug", ".gnu.lto_", ".gnu.debuglto_", ".eh_frame", ".stab"):
			next.kind = debugSection
		case strings.HasPrefix(key.name, ".gcc_except_table"):
			next.kind = exceptionSection
		}
		s.known[key] = next
	}
	s.previous, s.current = s.current, next
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(text, prefix) {
			return true
		}
	}
	return false
}

// isCodeLabel reports whether name is one that gcc's code jumps to: ".L12", or one that it makes within the pattern
// of one instruction, for a loop that probes the stack or a branch around a far jump.
func isCodeLabel(name string) bool {
	if len(name) <= 2 || name[0] != '.' {
		return false
	}
	return name[1] == 'L' && '0' <= name[2] && name[2] <= '9' || hasAnyPrefix(name, ".LPSR", ".SVLP", ".Ltb", ".Lcb", ".Lbcond")
}

// traits are what the name of a function tells about it.
type traits uint8

const (
	isHook   traits = 1 << iota
	isHelper        // of gcc's, and no function; see isa.Reader
	neverReturns
	needsControlSite
	// isBookkeeping marks what a sanitizer or profiler calls from a prologue or epilogue, and the
	// arithmetic of libgcc, which gcc moves across hooks as it would an instruction. It runs no user code.
	isBookkeeping
)

func traitsOf(name string) traits {
	if before, after := controlsAround(name); before != 0 || after != 0 {
		return needsControlSite | otherTraitsOf(name)
	}
	return otherTraitsOf(name)
}

func otherTraitsOf(name string) traits {
	switch name {
	case enterHook, exitHook:
		return isHook
	case "longjmp", "_longjmp", "siglongjmp", "__longjmp_chk", "_exit", "_Exit", "quick_exit", "abort", "__assert_fail",
		"exit", "pthread_exit", "_Unwind_Resume", "__cxa_throw", "__cxa_rethrow", "__cxa_bad_cast", "__cxa_bad_typeid",
		"__cxa_throw_bad_array_new_length", "__cxa_call_unexpected", "_ZSt9terminatev":
		return neverReturns
	case "__stack_chk_fail", "__stack_chk_fail_local":
		return neverReturns | isBookkeeping
	case "mcount", "_mcount", "__fentry__", "__tls_get_addr":
		return isBookkeeping
	}
	switch {
	case isUnitHook(name):
		return isHook
	case strings.HasPrefix(name, "_ZSt") && strings.HasPrefix(strings.TrimLeft(name[4:], "0123456789"), "__throw_"):
		return neverReturns
	case strings.HasPrefix(name, "__asan_report_") && !strings.HasSuffix(name, "_noabort"):
		return neverReturns | isBookkeeping
	case hasAnyPrefix(name, "__asan_", "__tsan_", "__gcov_indirect_call_profiler"), isArithmetic(name):
		return isBookkeeping
	}
	return 0
}

// isArithmetic recognises names such as __divti3 and __floatunsitf: an operation, its machine modes, and
// perhaps the number of its operands.
func isArithmetic(name string) bool {
	const operations = " add sub mul div mod udiv umod divmod udivmod neg addv subv mulv negv absv ashl ashr lshr cmp ucmp" +
		" clz ctz clrsb ffs parity popcount bswap powi extend trunc fix fixuns float floatun floatuns eq ne ge gt le lt unord "
	const modes = " si di ti hf bf sf df xf tf hc sc dc xc tc sd dd td "
	rest, found := strings.CutPrefix(name, "__")
	rest = strings.TrimRight(strings.TrimPrefix(rest, "bid_"), "234")
	for range 2 {
		cut := len(rest) - 2
		if !found || cut < 2 || !strings.Contains(modes, " "+rest[cut:]+" ") {
			return false
		}
		rest = rest[:cut]
		if strings.Contains(operations, " "+rest+" ") {
			return true
		}
	}
	return false
}
