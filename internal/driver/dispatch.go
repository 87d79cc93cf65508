package driver

import (
	_ "embed"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"cwrap/internal/base/cache"
)

// Starting Go is most of what cwrap adds to a small compile. The dispatcher is a tiny program in the cache
// that runs the assembler without it, and hands a stage to the resident.
//
//go:embed c/dispatch.c
var dispatcherSource string

const dispatcherName = "dispatch"

// provideDispatcher is the last step of building a runtime in dir. Builds work without one.
func (s *stage) provideDispatcher(dir string, flags []string) {
	var err error
	if s.gcc.target.isHost() {
		err = buildDispatcher(dir, s.runtimeCommand(dir, flags))
	} else {
		_, err = s.cache.Folder(sharedDispatcherEntry(), buildWithHostCompiler)
	}
	if err != nil {
		debugf("fall-back: every stage will start cwrap, since the dispatcher does not work: %v", err)
	}
}

// buildDispatcher leaves one in dir if the compiler's command makes one that runs.
func buildDispatcher(dir string, gcc *exec.Cmd) error {
	path := filepath.Join(dir, dispatcherName)
	gcc.Args = append(gcc.Args, "-static", "-nostdlib", "-x", "c", "-", "-o", path)
	gcc.Stdin = strings.NewReader(dispatcherSource)
	err := gcc.Run()
	if err == nil {
		err = exec.Command(path).Run()
	}
	if err != nil {
		_ = os.Remove(path)
	}
	return err
}

// buildWithHostCompiler serves cross builds. Their PATH, and the variables that their gcc sets for its stages,
// would lead the machine's own gcc to the other processor's tools.
func buildWithHostCompiler(dir string) error {
	host := slices.IndexFunc(targets, func(t target) bool { return t.isHost() })
	if host < 0 {
		return errors.New("there is none for this machine's processor")
	}
	gcc := exec.Command("/usr/bin/gcc", targets[host].runtime.Flags()...)
	gcc.Env = []string{"PATH=" + strings.Join(defaultPath(), ":"), "TMPDIR=" + dir, bypassVariable + "=1"}
	return buildDispatcher(dir, gcc)
}

// sharedDispatcherEntry names the folder of all cross compilers' dispatcher. Machines of both kinds may share a cache.
func sharedDispatcherEntry() string { return "host-" + cache.Key(dispatcherSource, runtime.GOARCH) }

// dispatcherEntry names the dispatcher's folder in the cache.
func (s *stage) dispatcherEntry() (string, error) {
	if s.gcc.target.isHost() {
		return s.runtimeEntry(s.runtimeFlags(nil))
	}
	return sharedDispatcherEntry(), nil
}

// dispatcher returns the dispatcher's path, or "" if there is none yet, or if it will not do: it knows nothing of
// --debug or of the user's own -wrapper.
func (s *stage) dispatcher() string {
	if debugging, _ := switchVariable(debugVariable); debugging || s.gcc.target == nil || os.Getenv(chainVariable) != "" {
		return ""
	}
	entry, err := s.dispatcherEntry()
	path := filepath.Join(s.cache.Dir, entry, dispatcherName)
	if err != nil || strings.Contains(path, ",") || !isExecutable(path) {
		return ""
	}
	return path
}
