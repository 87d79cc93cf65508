package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"cwrap/runtime"
)

// RuntimeAgrees has gcc check that each C expression has its value, given a header of the runtime such as "entry/control.h".
func RuntimeAgrees(t *testing.T, header string, values map[string]int) {
	t.Helper()
	Need(t, "gcc")
	dir := t.TempDir()
	if err := os.CopyFS(dir, runtime.Sources); err != nil {
		t.Fatal(err)
	}
	var source strings.Builder
	fmt.Fprintf(&source, "#include <stddef.h>\n#include %q\n", header)
	for expression, value := range values {
		fmt.Fprintf(&source, "_Static_assert((%s) == %d, %[1]q);\n", expression, value)
	}
	gcc := exec.Command("gcc", "-fsyntax-only", "-D_GNU_SOURCE", "-iquote", dir+"/c", "-x", "c", "-")
	gcc.Stdin = strings.NewReader(source.String())
	if out, err := gcc.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
