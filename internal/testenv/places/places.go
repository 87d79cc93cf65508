// Package places serves the tests of the calling conventions.
package places

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/placement"
	"cwrap/internal/testenv"
)

// Compile returns the one unit of a source with this file name, and its binary.
func Compile(t *testing.T, gcc, name, source string, flags ...string) (*debuginfo.Unit, *debuginfo.Binary) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	testenv.Run(t, "", append([]string{gcc, "-g", "-w", "-fno-ipa-icf", "-shared", "-fPIC", "-nostdlib", path, "-o", path + ".so"}, flags...)...)
	binary, err := debuginfo.Open(path + ".so")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(binary.Close)
	if err := binary.Load(); err != nil {
		t.Fatal(err)
	}
	unit, err := binary.Unit(0)
	if err != nil {
		t.Fatal(err)
	}
	return unit, binary
}

// Of returns the places of each function, by its symbol, as "rdi | xmm0 -> rax".
func Of(unit *debuginfo.Unit, place placement.Checker) map[string]string {
	texts := map[string]string{}
	for _, function := range unit.Functions {
		call := place(function, function.Signature())
		var parameters []string
		for _, p := range call.Parameters {
			parameters = append(parameters, p.Text(function.Processor()))
		}
		texts[function.Symbol()] = strings.Join(parameters, " | ") + " -> " + call.Result.Text(function.Processor())
	}
	return texts
}
