package testscripts

import (
	"path/filepath"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"cwrap/internal/testenv"
)

func init() { commands["cross"] = addCrossTools }

func setTarget(env *testscript.Env) {
	env.Setenv("TARGET", testenv.Target())
	env.Vars = append(env.Vars, testenv.EmulatorSettings()...)
}

// cross is `needs` for aarch64-linux-gnu-gcc, its sister tools and qemu-aarch64. They go by those names, whatever their version.
func addCrossTools(ts *testscript.TestScript, _ []string) {
	testenv.NeedCross(ts.Value(testKey{}).(testscript.T))
	dir := filepath.Join(ts.Getenv("TMPDIR"), "cross")
	ts.Check(testenv.LinkCrossTools(dir, "aarch64-linux-gnu-"))
	ts.Setenv("PATH", dir+":"+ts.Getenv("PATH"))
}

// withoutEmulatorNotice takes out what a traced program has to say under qemu-user.
func withoutEmulatorNotice(stderr string) string {
	if testenv.Emulated() {
		return strings.ReplaceAll(stderr, noRseqNotice, "")
	}
	return stderr
}
