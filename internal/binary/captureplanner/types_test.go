package captureplanner_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"

	"cwrap/internal/testenv"
)

// value is a C or C++ expression, and a regular expression for how it is shown. Any part may be shown as "?".
type value struct{ source, shown string }

func scalar(source, shown string) value { return value{source, orUnknown(regexp.QuoteMeta(shown))} }

func orUnknown(pattern string) string { return `(?:\?|` + pattern + `)` }

// cType makes random values of a type.
type cType struct {
	name   string
	value  func() value
	number bool // it can be added to
}

// generator writes a random program.
type generator struct {
	*rand.Rand
	cxx          bool
	declarations strings.Builder
	scalars      []cType
	records      []cType // plain structs and unions
	classes      []cType // those that only C++ has
	serial       int
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) declare(format string, values ...any) {
	fmt.Fprintf(&g.declarations, format+"\n", values...)
}

func (g *generator) name(prefix string) string {
	g.serial++
	return prefix + strconv.Itoa(g.serial)
}

func (g *generator) integer(name string, bits uint, signed bool) cType {
	return cType{name: name, number: true, value: func() value {
		high, low := g.Uint64(), g.Uint64()
		n := new(big.Int).SetUint64(high)
		n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(low)).Rsh(n, 128-pick(g, bits, bits, min(bits, 5)))
		if signed && n.Bit(int(bits)-1) == 1 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), bits))
		}
		low = new(big.Int).And(n, new(big.Int).SetUint64(1<<64-1)).Uint64()
		high = uint64(new(big.Int).Rsh(n, 64).Int64())
		if bits > 64 {
			high = new(big.Int).And(new(big.Int).Rsh(n, 64), new(big.Int).SetUint64(1<<64-1)).Uint64()
		}
		return scalar(fmt.Sprintf("(%s)((unsigned __int128)%#xul << 64 | %#xul)", name, high, low), n.String())
	}}
}

// decimal has few enough digits to be the shortest form of itself in every format.
func (g *generator) decimal() string {
	return fmt.Sprintf("%s%d.%d%d", pick(g, "", "-"), g.IntN(1000), g.IntN(10), 1+g.IntN(9))
}

func (g *generator) float(name, suffix string) cType {
	return cType{name: name, number: true, value: func() value {
		text := g.decimal()
		return scalar(text+suffix, text)
	}}
}

// quadruple is long double itself on aarch64, where C++ has no other name for it.
func (g *generator) quadruple() cType {
	if testenv.Target() == "aarch64" {
		return g.float("long double", "l")
	}
	return g.float("__float128", "q")
}

func (g *generator) pair(name, format, suffix string) cType {
	return cType{name: name, value: func() value {
		a, b := g.decimal(), g.decimal()
		return value{fmt.Sprintf(format, a+suffix, b+suffix), orUnknown(`\{` + scalar("", a).shown + ", " + scalar("", b).shown + `\}`)}
	}}
}

func (g *generator) oneOf(name string, values ...value) cType {
	return cType{name: name, value: func() value { return pick(g, values...) }}
}

func (g *generator) addScalars() {
	g.declare("typedef enum { LAX = -3, STRICT = 7, PEDANTIC = 1 << 20 } mode;")
	g.declare("typedef _Complex float cfloat; typedef _Complex double cdouble; typedef _Complex long double clong;")
	g.declare("typedef double pair __attribute__((vector_size(16))); typedef const char *text; typedef void *address;")
	g.scalars = []cType{
		g.integer("signed char", 8, true), g.integer("unsigned char", 8, false), g.integer("short", 16, true),
		g.integer("unsigned short", 16, false), g.integer("int", 32, true), g.integer("unsigned", 32, false),
		g.integer("long", 64, true), g.integer("unsigned long", 64, false),
		g.integer("__int128_t", 128, true), g.integer("__uint128_t", 128, false),
		g.float("float", "f"), g.float("double", ""), g.float("float", "f"), g.float("double", ""),
		g.float("long double", "l"), g.quadruple(),
		g.pair("cfloat", "%[1]s + %[2]si", "f"), g.pair("cdouble", "%[1]s + %[2]si", ""),
		g.pair("clong", "%[1]s + %[2]si", "l"), g.pair("pair", "(pair){%s, %s}", ""),
		g.oneOf("bool", scalar("true", "true"), scalar("false", "false")),
		g.oneOf("char", scalar("'a'", "'a'"), scalar(`'\n'`, `'\n'`), scalar(`'\xe9'`, `'\xe9'`)),
		g.oneOf("mode", scalar("LAX", "LAX"), scalar("STRICT", "STRICT"), scalar("PEDANTIC", "PEDANTIC"), scalar("(mode)-1", "-1")),
		g.oneOf("text", scalar(`"a,b"`, `"a,b"`), scalar(`""`, `""`), scalar(`"\t\""`, `"\t\""`), scalar("(text)0", "0x0"), scalar("(text)0x1234", "0x1234")),
		g.oneOf("address", scalar("(address)0", "0x0"), scalar("(address)0xdeadbeef00", "0xdeadbeef00")),
	}
}

// member is a struct's member: its declaration with %s for its name, and its values.
type member struct {
	declaration string
	value       func() value
}

func (g *generator) member(nested []cType) member {
	t := pick(g, g.scalars...)
	switch kind := g.IntN(10); {
	case kind < 3:
		t = pick(g, g.scalars[4], g.scalars[10], g.scalars[11]) // int, float and double mix the classes
	case kind == 3 && len(nested) > 0:
		t = pick(g, nested...)
	case kind == 4:
		bits, signed := 1+g.UintN(31), g.IntN(2) == 0
		name := map[bool]string{true: "int", false: "unsigned"}[signed]
		return member{fmt.Sprintf("%s %%s : %d", name, bits), g.integer(name, bits, signed).value}
	case kind == 5:
		t = pick(g, g.scalars[2], g.scalars[10])
		return member{t.name + " %s[2]", func() value {
			a, b := t.value(), t.value()
			return value{"{" + a.source + ", " + b.source + "}", `\{` + a.shown + ", " + b.shown + `\}`}
		}}
	case kind == 6:
		return member{"char %s[11]", func() value { return scalar(`"0123456789"`, `"0123456789"`) }}
	}
	return member{t.name + " %s", t.value}
}

func (g *generator) addRecord() {
	name, keyword := g.name("S"), pick(g, "struct", "struct", "struct", "struct", "union")
	members := make([]member, pick(g, 0, 1, 1, 2, 2, 2, 3, 4))
	body := ""
	for i := range members {
		members[i] = g.member(g.records)
		body += fmt.Sprintf(members[i].declaration+"; ", fmt.Sprint("m", i))
	}
	attribute := ""
	if !regexp.MustCompile(`128|long double|clong|pair|S\d`).MatchString(body) {
		attribute = pick(g, "", "", "", "", "", "__attribute__((packed))", "__attribute__((aligned(16)))")
	}
	g.declare("typedef %s %s %s { %s} %[3]s;", keyword, attribute, name, body)
	g.records = append(g.records, cType{name: name, value: func() value {
		var sources, shown []string
		for i, m := range members {
			v := m.value()
			sources, shown = append(sources, v.source), append(shown, fmt.Sprintf("m%d=%s", i, v.shown))
		}
		// {...} stands for a union, and for a struct that is too large.
		pattern := `\{\.\.\.\}`
		if keyword == "union" {
			sources = sources[:min(len(sources), 1)]
		} else if pattern = `\{` + strings.Join(shown, ", ") + `\}`; regexp.MustCompile(`clong|S\d`).MatchString(body) || len(members) > 2 {
			pattern += `|\{\.\.\.\}|@0x\w+(?: -> \{` + leading(shown) + `\})?`
		}
		return value{fmt.Sprintf("(%s){%s}", name, strings.Join(sources, ", ")), orUnknown(pattern)}
	}})
}

// leading returns a pattern for the first members of a large struct, of which the large ones are opaque.
func leading(members []string) string {
	first := `(?:` + members[0] + `|m\d=\{\.\.\.\})`
	if len(members) == 1 {
		return first
	}
	return first + `, (?:\.\.\.|` + leading(members[1:]) + `)`
}

// addClasses declares classes that look alike but for their special members, which decide how they are passed.
func (g *generator) addClasses() {
	for _, special := range []string{
		"~# () {}", "~# () = default;", "# (const # &o) : m(o.m) {}", "# (const # &) = default;", "# (# &&) = default;",
		"# (# &&o) : m(o.m) {}", "# (const # &) = delete;", "virtual void f() {}", "# &operator=(const # &) { return *this; }",
		"# &operator=(# &&) = default;", "template <class T> # (const # &, T) {}", "Owner owner;",
	} {
		name, t := g.name("C"), pick(g, g.scalars[4], g.scalars[6], g.scalars[11])
		g.declare("struct %s { %s m; %[1]s(%[2]s m) : m(m) {} %s };", name, t.name, strings.ReplaceAll(special, "#", name))
		g.classes = append(g.classes, cType{name: name, value: func() value {
			v := t.value()
			return value{name + "(" + v.source + ")", orUnknown(`\{m=` + v.shown + `(?:, owner=\{\})?\}`)}
		}})
	}
	g.classes = append(g.classes,
		g.oneOf("std::string", scalar(`std::string("short")`, `"short"`), scalar(`std::string(20, 'x')`, `"`+strings.Repeat("x", 20)+`"`)),
		g.oneOf("std::string_view", scalar(`std::string_view("abcdef", 3)`, `"abc"`)))
}
