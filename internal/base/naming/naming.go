// Package naming gives each function of a program a name of its own, and finds the functions that such a name means.
//
// A function that is alone with its short name keeps that. The others get the details in which they differ
// (distinguish.go, spell.go). A name is matched against all the details of a function, and not against the name that the
// function happens to have in this set (match.go). So a name from one trace or listing also works in another.
package naming

import (
	"hash/maphash"
	"path"
	"slices"
	"strconv"
	"strings"

	"cwrap/internal/base/human"
	"cwrap/mangle"
)

// Function is what a name is made from.
type Function struct {
	Symbol, Short, File string
	Line                int // of a lambda; otherwise, or if unknown, 0
}

// LibraryFile stands for the source file of a library function.
const LibraryFile = "<library>"

// Name is what a function is called.
type Name struct {
	Text string
	// EndsInDetail says that Text ends in parameters or a file, so that it needs no "()" to read as a call.
	EndsInDetail bool
}

// AppendCall appends the name as it reads in a call with these arguments.
func (n Name) AppendCall(b []byte, arguments string) []byte {
	b = append(b, n.Text...)
	if n.EndsInDetail && arguments == "" {
		return b
	}
	return append(append(append(b, '('), arguments...), ')')
}

// Set names functions. It does the work for a short name when that is first asked for.
type Set struct {
	functions []Function
	sharing   map[string][]int // by plain name
	ordinals  []int            // from 1, among the functions with the same symbol and file
	names     []Name
	places    map[uint64]string // by the hash of a lambda's Place; nil until needed
}

// NewSet takes the functions over. They are known by their indexes from then on.
func NewSet(functions []Function) *Set {
	s := &Set{functions: functions, sharing: map[string][]int{}, names: make([]Name, len(functions)), ordinals: make([]int, len(functions))}
	seen := make(map[[2]string]int, len(functions))
	for i, f := range functions {
		plain, _ := plainName(f)
		s.sharing[plain] = append(s.sharing[plain], i)
		key := [2]string{f.Symbol, f.File}
		seen[key]++
		s.ordinals[i] = seen[key]
	}
	return s
}

// Functions returns what the set was made of.
func (s *Set) Functions() []Function { return s.functions }

// Name returns the name of a function. It is not escaped for a terminal.
func (s *Set) Name(index int) Name {
	if s.names[index].Text != "" {
		return s.names[index]
	}
	plain, isGenerated := plainName(s.functions[index])
	// A program's calls of its own functions look like library calls in their files. That must not rename the functions.
	inLibrary := s.functions[index].File == LibraryFile
	group := slices.DeleteFunc(slices.Clone(s.sharing[plain]), func(i int) bool { return (s.functions[i].File == LibraryFile) != inLibrary })
	needsFile := isGenerated || inLibrary && len(group) < len(s.sharing[plain])
	if len(group) == 1 && !needsFile {
		return Name{Text: plain}
	}
	members := make([]*member, len(group))
	for i, index := range group {
		members[i] = s.newMember(index)
	}
	distinguish(members)
	for i, m := range members {
		if needsFile && m.shown.at(pathDetail) == nil {
			m.shown.add(fileDetail).add(0)
		}
		s.names[group[i]] = m.name()
	}
	return s.names[index]
}

// member is a function with all its details.
type member struct {
	set      *Set
	function Function
	whole    *mangle.Part
	ownPlace *mangle.Part // if it is a lambda
	shown    *shown
	pending  []step
}

// The parts of a whole name, in the order in which they are tried.
const (
	scopeAndName = iota
	parameterDetail
	fileDetail
	pathDetail
	symbolDetail
	ordinalDetail
)

func (s *Set) newMember(index int) *member {
	f := s.functions[index]
	name, parameters := structure(f)
	file := human.Printable(f.File)
	if !strings.Contains(file, "/") {
		file = "./" + file // so that it does not read as the last part of any path
	}
	whole := &mangle.Part{Kind: mangle.Sequence, Parts: []*mangle.Part{
		scopeAndName:    name,
		parameterDetail: parameters,
		fileDetail:      detail(" (" + path.Base(file) + ")"),
		pathDetail:      detail(" (" + file + ")"),
		symbolDetail:    detail(" [" + f.Symbol + "]"),
		ordinalDetail:   detail(" [" + strconv.Itoa(s.ordinals[index]) + "]"),
	}}
	return &member{set: s, function: f, whole: whole, ownPlace: lastPlace(name), shown: &shown{}}
}

// structure falls back on the plain name as one word.
func structure(f Function) (name, parameters *mangle.Part) {
	plain, isGenerated := plainName(f)
	if isGenerated {
		return word(plain), word("")
	}
	if !strings.HasPrefix(f.Symbol, "_Z") {
		return word(plain), &mangle.Part{Kind: mangle.List, Close: externC, Empty: externC}
	}
	if name, parameters = mangle.Structure(f.Symbol); name != nil && withoutDetails(name) == plain {
		return name, parameters
	}
	symbol := " [" + f.Symbol + "]"
	return word(plain), &mangle.Part{Kind: mangle.List, Close: symbol, Empty: symbol, Hash: word(symbol).Hash}
}

// externC stands for the parameters of a C function, where C++ functions have the same name.
const externC = " [C]"

var hashSeed = maphash.MakeSeed()

func word(text string) *mangle.Part {
	return &mangle.Part{Text: text, Hash: maphash.String(hashSeed, text)}
}

func detail(text string) *mangle.Part {
	content := word(text)
	return &mangle.Part{Kind: mangle.Detail, Parts: []*mangle.Part{content}, Hash: content.Hash}
}
