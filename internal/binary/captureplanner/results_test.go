package captureplanner_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// Without parameters, nothing in the debug information tells ms_abi from System V. Results may be missing, but not wrong.
func TestResultsOfEitherConvention(t *testing.T) {
	needMicrosoftABI(t)
	for _, build := range []string{"gcc -O0", "gcc -O2", "gcc -Os -fno-omit-frame-pointer"} {
		for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
			t.Run(fmt.Sprint(build, " seed ", seed), func(t *testing.T) {
				source, calls := generateResults(seed)
				checkCalls(t, strings.Fields(build), source, calls)
			})
		}
	}
}

func generateResults(seed uint64) (source string, calls []call) {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
	g.declare("#include <stdbool.h>\n__attribute__((noipa)) static void escape(const volatile void *p) {}")
	g.addScalars()
	for range 30 {
		g.addRecord()
	}
	body := ""
	for range 80 {
		name, t := g.name("f"), pick(g, pick(g, g.records...), pick(g, g.scalars...))
		v := t.value()
		statements := pick(g, "return %[2]s;", "volatile %s v = %s; return v;", "%s v = %s; escape(&v); return v;")
		g.declare("__attribute__((noipa, %s)) %s %s(void) { %s }", pick(g, "ms_abi", "sysv_abi"), t.name, name, fmt.Sprintf(statements, t.name, v.source))
		calls, body = append(calls, call{name: name, shown: `\(\) \{\} = ` + v.shown}), body+name+"();\n"
	}
	return g.declarations.String() + "int main(void) {\n" + body + "}\n", calls
}
