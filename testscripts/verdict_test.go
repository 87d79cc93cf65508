package testscripts

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"cwrap/internal/binary/cpu"
	"cwrap/internal/testenv"
)

// verdict says how a value or line compares with the reference. Of the verdicts on a struct's members, the greatest counts.
type verdict int

const (
	incomparable verdict = iota // an address, or something that the reference does not know
	same
	unknown
	wrong
)

// compareLines takes texts such as "parse.c:12, from util.h:5 inlined at main.c:40". Only inlining adds further steps.
func compareLines(want, got string) verdict {
	want, _, _ = strings.Cut(want, " inlined ")
	got, _, _ = strings.Cut(got, " inlined ")
	wantDefined, wantCaller, _ := strings.Cut(want, ", from ")
	gotDefined, gotCaller, _ := strings.Cut(got, ", ")
	gotCaller, isSure := strings.CutPrefix(gotCaller, "from ")
	switch {
	case wantCaller == "":
		return incomparable
	case gotDefined == wantDefined && gotCaller != wantCaller && isUntraced(wantCaller) && isUntraced(gotCaller):
		return unknown // a function that is not traced may end in a tail call, and the line is then that of the call to it
	case gotDefined != "" && gotDefined != wantDefined, isSure && gotCaller != wantCaller:
		return wrong
	case !isSure:
		return unknown
	}
	return same
}

func isUntraced(line string) bool {
	return strings.HasPrefix(line, "/usr/include/") || strings.HasPrefix(line, testenv.CrossRoot+"/")
}

// compareLists compares arguments, or the members of a struct, one by one.
func compareLists(want, got string) []verdict {
	wanted, shown := splitList(want), splitList(got)
	verdicts := make([]verdict, max(len(wanted), len(shown)))
	for i := range verdicts {
		switch {
		case got == "?" || got == "":
			verdicts[i] = unknown
		case len(wanted) != len(shown):
			verdicts[i] = wrong
		default:
			verdicts[i] = compareValues(withoutName(wanted[i]), withoutName(shown[i]))
		}
	}
	return verdicts[:len(wanted)]
}

func compareValues(want, got string) verdict {
	if !strings.ContainsAny(want, ">:") && !strings.ContainsAny(got, ">:") {
		return compareSimple(want, got)
	}
	wantAddress, wantTarget, wantIsFollowed := cutOutside(want, " -> ")
	gotAddress, gotTarget, gotIsFollowed := cutOutside(got, " -> ")
	wantKey, wantValue, wantHasKey := cutOutside(want, ": ")
	gotKey, gotValue, gotHasKey := cutOutside(got, ": ")
	switch {
	case wantHasKey && gotHasKey:
		return max(compareValues(wantKey, gotKey), compareValues(wantValue, gotValue))
	case wantIsFollowed && gotIsFollowed:
		return max(compareValues(wantAddress, gotAddress), compareTargets(wantTarget, gotTarget))
	case wantIsFollowed || gotIsFollowed:
		return compareValues(wantAddress, gotAddress)
	}
	return compareSimple(want, got)
}

// compareSimple takes a value that has neither a key before it nor a target after it.
func compareSimple(want, got string) verdict {
	switch {
	case got == "?", got[0] == '@' && want[0] != '@':
		return unknown
	case want == "?", want == "{...}", want == "...", isMovable(want) && isMovable(got):
		return incomparable
	case want[0] == '{' && got[0] == '{':
		return slices.Max(append(compareLists(want[1:len(want)-1], got[1:len(got)-1]), incomparable))
	case want == got:
		return same
	}
	return wrong
}

// compareTargets keeps a pointer known although not all that it leads to is, and passes over members that are not yet set.
func compareTargets(want, got string) verdict {
	if want == got {
		return same
	}
	if !marksLeftovers() || compareValues(want, got) != wrong || compareValues(leftover.ReplaceAllString(want, "$1?$2"), got) != wrong {
		return incomparable
	}
	return wrong
}

// marksLeftovers reports whether gcc can fill the reference's variables with 0xfe until they are set. Without that, a
// struct that is not yet filled cannot be told from a false one.
func marksLeftovers() bool { return testenv.GCC() >= 12 }

// leftover matches a member that is made of bytes of 0xfe, as each scalar type shows them.
var leftover = regexp.MustCompile(`([={ ])(?:'\\xfe'|254|65278|-258|4278124286|-16843010|18374403900871474942|-72340172838076674|` +
	`0x(?:fe){8}|-1\.694739\d*e\+38|-5\.31401\d*e\+303|"(?:\\xfe)+")(,|\})`)

// isMovable recognises an address in the program, a library or the stack. Those in steady.c's heap are the same in each build.
func isMovable(value string) bool {
	const heap, heapSize = 0x2000_0000_0000, 1 << 30
	processor := map[string]*cpu.Processor{"x86_64": &cpu.AMD64, "aarch64": &cpu.ARM64}[testenv.Target()]
	address, err := strconv.ParseUint(strings.TrimPrefix(value, "@"), 0, 64)
	return err == nil && address >= processor.LowestRandom && address < processor.AddressEnd && address-heap >= heapSize
}

func withoutName(item string) string {
	if at := strings.IndexAny(item, `={"'`); at >= 0 && item[at] == '=' {
		return item[at+1:]
	}
	return item
}

// splitList cuts at the commas that are outside braces and quotes.
func splitList(list string) (items []string) {
	for more := list != ""; more; {
		var item string
		item, list, more = cutOutside(list, ", ")
		items = append(items, item)
	}
	return items
}

// cutOutside is strings.Cut for a separator that is outside braces and quotes.
func cutOutside(text, separator string) (before, after string, found bool) {
	depth, quote := 0, byte(0)
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quote != 0 && c == '\\':
			i++
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '"' || c == '\'':
			quote = c
		case c == '{':
			depth++
		case c == '}':
			depth--
		case depth == 0 && c == separator[0] && strings.HasPrefix(text[i:], separator):
			return text[:i], text[i+len(separator):], true
		}
	}
	return text, "", false
}

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		want, got string
		verdicts  []verdict
	}{
		{`a=1, b=2, c=3`, `a=1, b=?, c=4`, []verdict{same, unknown, wrong}},
		{`s="a, \"b", c=','`, `s="a, \"c", c=','`, []verdict{wrong, same}},
		{`p={x=1, y={2, 3}}, q={x=1}, r={x=1}`, `p={x=?, y={2, 4}}, q={x=?}, r=@0x7ffd00000000`, []verdict{wrong, unknown, unknown}},
		{`p=0x7ffd00000010, q=0x0, r=0x200000000010`, `p=0x7ffd00000020, q=0x7ffd00000020, r=0x200000000020`, []verdict{incomparable, wrong, wrong}},
		{`p=&a -> {x=-16843010}, q=&a -> {x=1}, r=&a`, `p=&a -> {x=2}, q=&a -> ?, r=&b`, []verdict{same, same, wrong}},
		{`m={"a": 1}, n={"a": {1}}`, `m={"a": 2}, n={"a": {?}}`, []verdict{wrong, unknown}},
		{`a=1, b=2`, `?`, []verdict{unknown, unknown}},
		{`a=1, b=2`, `a=1`, []verdict{wrong, wrong}},
	} {
		if verdicts := compareLists(c.want, c.got); !slices.Equal(verdicts, c.verdicts) {
			t.Errorf("%s against %s: got %v, want %v", c.got, c.want, verdicts, c.verdicts)
		}
	}
	if v := compareValues("&a -> {x=1, y=254}", "&a -> {x=2, y=0}"); v != wrong && marksLeftovers() {
		t.Errorf("a false member behind a pointer: got %v", v)
	}
	if v := compareLines("a.c:1, from /usr/include/a.h:5", "a.c:1, from a.c:9"); v != wrong {
		t.Errorf("a line of the program for one of a system header: got %v", v)
	}
	for got, want := range map[string]verdict{
		"a.c:1, from a.c:5": same, "a.c:1, from a.c:5 inlined at a.c:9": same, "a.c:1": unknown, "": unknown,
		"a.c:1, from a.c:6": wrong, "a.c:2, from a.c:5": wrong,
	} {
		if v := compareLines("a.c:1, from a.c:5", got); v != want {
			t.Errorf("%q: got %v, want %v", got, v, want)
		}
	}
}
