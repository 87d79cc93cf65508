package driver

import (
	_ "embed"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Starting Go is most of what cwrap adds to a small compile. The dispatcher is a tiny program, kept with
// the runtime's objects, that runs the assembler without it, and hands a stage to the resident.
//
//go:embed c/dispatch.c
var dispatcherSource string

const dispatcherName = "dispatch"

// buildDispatcher leaves a dispatcher in dir if one can be made that runs. Builds work without it.
func (s *stage) buildDispatcher(dir string, flags []string) {
	if !s.gcc.target.isHost() {
		return
	}
	path := filepath.Join(dir, dispatcherName)
	cmd := s.runtimeCommand(dir, flags, "-static", "-nostdlib", "-x", "c", "-", "-o", path)
	cmd.Stdin = strings.NewReader(dispatcherSource)
	err := cmd.Run()
	if err == nil {
		err = exec.Command(path).Run()
	}
	if err != nil {
		debugf("fall-back: every stage will start cwrap, since the dispatcher does not work: %v", err)
		_ = os.Remove(path)
	}
}

// dispatcher returns the dispatcher's path, or "" if there is none yet, or if it will not do: it knows nothing of
// --debug or of the user's own -wrapper.
func (s *stage) dispatcher() string {
	if debugging, _ := switchVariable(debugVariable); debugging || !s.gcc.target.isHost() || os.Getenv(chainVariable) != "" {
		return ""
	}
	entry, err := s.runtimeEntry(s.runtimeFlags(nil))
	path := filepath.Join(s.cache.Dir, entry, dispatcherName)
	if err != nil || strings.Contains(path, ",") || !isExecutable(path) {
		return ""
	}
	return path
}
