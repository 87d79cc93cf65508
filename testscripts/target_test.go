package testscripts

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"cwrap/internal/testenv"
)

func init() { commands["cross"] = addCrossTools }

func setTarget(env *testscript.Env) {
	env.Setenv("TARGET", testenv.Target())
	env.Setenv("PROTECTION", testenv.BranchProtection())
	// aarch64 has one syntax, but comments on its lines are as unusual.
	env.Setenv("OTHER_SYNTAX", map[string]string{"x86_64": "-masm=intel", "aarch64": "-fverbose-asm"}[testenv.Target()])
	if testenv.Emulated() {
		env.Setenv("SLOW", "(?:"+regexp.QuoteMeta(noRseqNotice)+")?")
	}
	env.Vars = append(env.Vars, testenv.EmulatorSettings()...)
}

// TestAarch64 runs a few of the other tests cross-compiled. -target aarch64 runs any.
func TestAarch64(t *testing.T) {
	t.Parallel()
	testenv.RunForAarch64(t, "TestCsmithAgreesWithHooks|TestRandomTrees|TestScripts/(runtime|tracing|debuginfo)/^(longjmp|exceptions|throws|args-classes)$", "-csmith=2", "-tree-seeds=1")
}

// cross is `needs` for aarch64-linux-gnu-gcc, its sister tools and qemu-aarch64. They go by those names, whatever their version.
func addCrossTools(ts *testscript.TestScript, _ []string) {
	testenv.NeedCross(ts.Value(testKey{}).(testscript.T))
	dir := filepath.Join(ts.Getenv("TMPDIR"), "cross")
	ts.Check(testenv.LinkCrossTools(dir, "aarch64-linux-gnu-"))
	ts.Setenv("PATH", dir+":"+ts.Getenv("PATH"))
}

// withoutEmulatorNotice takes out what a traced program has to say under qemu-user.
func withoutEmulatorNotice(command, stderr string) string {
	if testenv.Emulated() || command == testenv.Emulator {
		return strings.ReplaceAll(stderr, noRseqNotice, "")
	}
	return stderr
}
