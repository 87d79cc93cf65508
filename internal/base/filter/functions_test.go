package filter

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/base/naming"
	"cwrap/mangle"
)

func setOf(symbols ...string) *naming.Set {
	var functions []naming.Function
	for _, symbol := range symbols {
		functions = append(functions, naming.Function{Symbol: symbol, Short: mangle.Short(symbol)})
	}
	return naming.NewSet(functions)
}

func TestScopesMayBeLeftOutIfNothingElseMatches(t *testing.T) {
	set := setOf("get", "_ZN2ns3BoxIiE3getEv", "_ZN2ns3BoxIcE3getEv", "_ZN2ns3putEv", "_ZN1AcvN2ns4TextEEv")
	for pattern, want := range map[string][]int{
		"get": {0}, "Box<>::get": {1, 2}, "Box<char>::get": {2}, "put": {3}, "pu?": {3}, "ut": nil, "Text": nil, "*()": {1, 2, 3, 4},
	} {
		if got, _ := Select(pattern, set); !slices.Equal(got, want) {
			t.Errorf("%s selects %v, want %v", pattern, got, want)
		}
	}
}

func TestNamesMayBeCopiedFromATreeOrADemangler(t *testing.T) {
	set := setOf("_Z3topi", "_ZN2ns3topEv", "_Z1wIJiEEvDpT_", "_Z1wIJidEEvDpT_", "_Z1fv", "_Z1fRKSt6vectorIiSaIiEE", "main", "_ZN2ns3putEi")
	for pattern, want := range map[string]int{
		"top()": 0, "w<int>()": 2, "void w<int, double>(int, double)": 3, "f()": 4, "main()": 6, "put()": 7,
		"f(std::vector<int, std::allocator<int> > const&)": 5, "f(std::vector<int, std::allocator<int>> const&)": 5, "f(vector<int, ..> const&)": 5,
	} {
		if got, _ := Select(pattern, set); !slices.Equal(got, []int{want}) {
			t.Errorf("%s selects %v, want %d", pattern, got, want)
		}
	}
}

const manyTemplates = `#include <functional>
#include <map>
#include <memory>
#include <sstream>
#include <variant>
#include <vector>
struct Shape { virtual ~Shape() {} int (Shape::*measure)(int (&)[2]); };
int use(std::map<std::string, std::vector<int>> &lists, std::variant<int, std::string, Shape> &any) {
    std::function<int(int)> next = [](int v) { return v + 1; }, last = [](auto v) { return v - 1; };
    lists["a"].push_back(next(last(0)));
    any = *std::make_shared<Shape>();
    return std::visit([](auto &v) { return int(sizeof v); }, any) + (std::make_tuple(1, 'c') < std::make_tuple(2L, 'd'));
}`

func TestEachNameSelectsItsFunction(t *testing.T) {
	object := filepath.Join(t.TempDir(), "templates.o")
	compile := exec.CommandContext(t.Context(), "g++", "-std=c++17", "-xc++", "-c", "-", "-o", object)
	compile.Stdin, compile.Stderr = strings.NewReader(manyTemplates), os.Stderr
	if err := compile.Run(); err != nil {
		t.Fatal(err)
	}
	set, detailed := setOf(functionsIn(t, object)...), 0
	for i, f := range set.Functions() {
		name := set.Name(i).Text
		if name != f.Short {
			detailed++
		} else {
			name = strings.ReplaceAll(name, "*", `\*`) // the short name operator* is also a glob
		}
		if got, isLoose := Select(name, set); !slices.Equal(got, []int{i}) || isLoose || strings.Contains(name, "[_Z") {
			t.Errorf("%s is called %s, which selects %d functions", f.Symbol, name, len(got))
		}
	}
	if detailed < max(100, len(set.Functions())/2) { // their number depends on the version of libstdc++
		t.Errorf("only %d of %d names have details", detailed, len(set.Functions()))
	}
}

func functionsIn(t *testing.T, path string) (names []string) {
	file, err := elf.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	symbols, err := file.Symbols()
	if err != nil {
		t.Fatal(err)
	}
	for _, symbol := range symbols {
		if elf.ST_TYPE(symbol.Info) == elf.STT_FUNC {
			names = append(names, mangle.Canonical(symbol.Name))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
