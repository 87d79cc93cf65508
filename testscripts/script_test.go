// Package testscripts runs the archives in the folders beside it against a freshly built cwrap.
package testscripts

import (
	"flag"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"cwrap/internal/testenv"
)

var update = flag.Bool("update", false, "rewrite the golden files in the archives")

// These are the script commands beyond testscript's own. Each file that defines one adds it here.
var (
	commands          = map[string]func(ts *testscript.TestScript, args []string){}
	negatableCommands = map[string]func(ts *testscript.TestScript, negated bool, args []string){}
)

// allCommands makes "!" an error before each command that gives it no meaning.
func allCommands() map[string]func(*testscript.TestScript, bool, []string) {
	all := maps.Clone(negatableCommands)
	for name, command := range commands {
		all[name] = func(ts *testscript.TestScript, negated bool, args []string) {
			if negated {
				ts.Fatalf("unsupported: ! %s", name)
			}
			command(ts, args)
		}
	}
	return all
}

func TestMain(m *testing.M) { testenv.Main(m) }

func TestScripts(t *testing.T) {
	folders, err := os.ReadDir(".")
	if err != nil {
		t.Fatal(err)
	}
	for _, folder := range folders {
		if archives, _ := filepath.Glob(filepath.Join(folder.Name(), "*.txtar")); len(archives) == 0 {
			continue
		}
		t.Run(folder.Name(), func(t *testing.T) {
			t.Parallel()
			testscript.Run(t, testscript.Params{Dir: folder.Name(), Setup: setup, Cmds: allCommands(), Condition: condition, UpdateScripts: *update})
		})
	}
}

type testKey struct{}

func setup(env *testscript.Env) error {
	root, err := filepath.Abs("..")
	env.Setenv("PROJECT", root)
	env.Setenv("CWRAP_CACHE_DIR", os.Getenv("CWRAP_CACHE_DIR"))
	setCompilerVersions(env)
	setTarget(env)
	env.Values[testKey{}] = env.T()
	return err
}

func init() {
	// needs COMMAND|/PATH...
	commands["needs"] = func(ts *testscript.TestScript, args []string) {
		testenv.Need(ts.Value(testKey{}).(testscript.T), args...)
	}
}
