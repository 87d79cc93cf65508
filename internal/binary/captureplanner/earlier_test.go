package captureplanner_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cwrap/internal/base/cursor"
	"cwrap/internal/binary/captureplanner"
	"cwrap/internal/format/captureplan"
	"cwrap/internal/testenv"
)

// branches reports whether a plan has an instruction that the runtimes of earlier releases lack.
func branches(plan []byte) bool {
	sites, end := binary.LittleEndian.Uint32(plan), binary.LittleEndian.Uint32(plan[4:])
	for programs := cursor.New(plan[8+16*sites : end]); programs.More(); {
		switch op := captureplan.Op(programs.Byte()); {
		case op > captureplan.OpCaller:
			return true
		case op == captureplan.OpConstant:
			programs.SLEB()
		case op == captureplan.OpRegister, op == captureplan.OpLoad, op == captureplan.OpNumber:
			programs.Byte()
		}
	}
	return false
}

func TestEarlierRuntimeGetsWhatItCanRun(t *testing.T) {
	testenv.Need(t, "g++")
	const source = `#include <optional>
		struct S { int n; std::optional<int> o; };
		int f(S s, S *p, const S &r, std::optional<int> o, const std::optional<int> &q) { return 0; }
		int main() {}`
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "p.cc"), []byte(source), 0o666); err != nil {
		t.Fatal(err)
	}
	testenv.Run(t, dir, "cwrap", "g++", "-std=c++17", "-g", "p.cc", "-o", "p")
	planner := captureplanner.New(captureplanner.Options{Args: []string{"*"}})
	for _, canBranch := range []bool{true, false} {
		plan, err := planner.Plan(filepath.Join(dir, "p"), nil, captureplanner.Runtime{CanBranch: canBranch})
		warns := err != nil && strings.Contains(err.Error(), "link the program again")
		if branches(plan) != canBranch || warns == canBranch {
			t.Errorf("with CanBranch %v, the plan branches: %v; the error is %v", canBranch, branches(plan), err)
		}
	}
}
