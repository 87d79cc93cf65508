package testscripts

import (
	"os"
	"path/filepath"
	"testing"

	"cwrap/internal/testenv"
)

// runtimeSizeLimit is the most bytes that the runtime may add to a stripped module. Linkers pad segments, so that grows by pages,
// and gcc 14 needs one more than gcc 12.
const runtimeSizeLimit = 92_000

func TestRuntimeStaysSmall(t *testing.T) {
	t.Parallel()
	testenv.Need(t, "gcc")
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "tiny.c"), []byte("int main(void) { return 0; }\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	strippedSize := func(command ...string) int64 {
		testenv.Run(t, dir, append(command, "-O2", "-s", "tiny.c", "-o", "tiny")...)
		info, err := os.Stat(filepath.Join(dir, "tiny"))
		if err != nil {
			t.Fatal(err)
		}
		return info.Size()
	}
	for _, kind := range []string{"-pie", "-shared"} {
		added := strippedSize("cwrap", "gcc", "-fPIC", kind) - strippedSize("gcc", "-fPIC", kind)
		t.Logf("%s: %d bytes", kind, added)
		if added > runtimeSizeLimit {
			t.Errorf("with %s the runtime adds %d bytes, and the limit is %d", kind, added, runtimeSizeLimit)
		}
	}
}
