package testscripts

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

// TestDebugInfoPage runs the example at the top of docs/debug-info.md.
func TestDebugInfoPage(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc")
	page, err := os.ReadFile("../docs/debug-info.md")
	if err != nil {
		t.Fatal(err)
	}
	_, source, _ := strings.Cut(string(page), "```c\n")
	source, _, _ = strings.Cut(source, "```")
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "parse.c"), []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	runPage(t, string(page), dir, "exec 2>&1; ")
}
