// Package testenv gives tests a freshly built cwrap, and one rule for tools that are missing.
package testenv

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Main builds cwrap, puts it first on PATH with a runtime cache of its own, and runs the tests.
func Main(m *testing.M) {
	os.Exit(run(m))
}

func run(m *testing.M) int {
	flag.Parse()
	if Emulated() && os.Getenv(emulatingVariable) != "" {
		return m.Run()
	}
	dir, err := os.MkdirTemp("", "cwrap-test-")
	if err == nil {
		defer func() { _ = os.RemoveAll(dir) }()
		err = install(dir)
	}
	if err == nil && Emulated() {
		err = runEmulated(os.Args[1:], os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	if Emulated() {
		return 0
	}
	return m.Run()
}

// prebuiltVariable names a folder with the cwrap to test, on a machine that has no Go.
const prebuiltVariable = "CWRAP_TEST_PREBUILT"

func install(dir string) error {
	bin := filepath.Join(dir, "bin")
	if prebuilt := os.Getenv(prebuiltVariable); prebuilt != "" {
		if err := errors.Join(os.Mkdir(bin, 0o755), os.Symlink(filepath.Join(prebuilt, "cwrap"), filepath.Join(bin, "cwrap"))); err != nil {
			return err
		}
	} else if out, err := exec.Command("go", "build", "-o", filepath.Join(bin, "cwrap"), "cwrap/cmd/cwrap").CombinedOutput(); err != nil {
		return fmt.Errorf("building cwrap: %w\n%s", err, out)
	}
	if err := os.Setenv("PATH", bin+":"+os.Getenv("PATH")); err != nil {
		return err
	}
	return os.Setenv("CWRAP_CACHE_DIR", filepath.Join(dir, "cache"))
}

// Missing returns those of the commands and absolute paths that this machine lacks.
func Missing(needs ...string) []string {
	var missing []string
	for _, need := range needs {
		var err error
		if filepath.IsAbs(need) {
			_, err = os.Stat(need)
		} else {
			_, err = exec.LookPath(need)
		}
		if err != nil {
			missing = append(missing, need)
		}
	}
	return missing
}

// Skipper is the part of a test that Need uses.
type Skipper interface {
	Skip(args ...any)
	Fatal(args ...any)
}

// Need skips the test unless every command or absolute path exists. In CI a skip is a failure, except as [NeedCross] says.
func Need(t Skipper, needs ...string) {
	if slices.Contains(needs, Cross("gcc")) {
		NeedCross(t)
	}
	missing := Missing(needs...)
	if len(missing) == 0 {
		return
	}
	reason := "needs " + strings.Join(missing, ", ")
	if os.Getenv("CI") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}
