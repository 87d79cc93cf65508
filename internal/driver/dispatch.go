package driver

import (
	_ "embed"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"cwrap/internal/base/cache"
)

// Starting Go is most of what cwrap adds to a small compile. The dispatcher is a tiny program in the cache
// that runs the assembler without it, and hands a stage to the resident.
//
//go:embed c/dispatch.c
var dispatcherSource string

const dispatcherName = "dispatch"

// buildDispatcher leaves a dispatcher for this machine in dir, if one can be made that runs. Builds work without it.
func buildDispatcher(dir string, gcc *compiler, flags []string) {
	path := filepath.Join(dir, dispatcherName)
	cmd := gcc.runtimeCommand(dir, flags, "-static", "-nostdlib", "-x", "c", "-", "-o", path)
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

// provideDispatcher is the last step of building a runtime in dir. A cross compiler cannot make the dispatcher,
// so the machine's own does, in a folder that all cross compilers share.
func (s *stage) provideDispatcher(dir string, flags []string) {
	if s.gcc.target.isHost() {
		buildDispatcher(dir, s.gcc, flags)
		return
	}
	entry, err := s.dispatcherEntry()
	if err == nil {
		_, err = s.cache.Folder(entry, func(dir string) error {
			gcc, err := s.hostCompiler()
			if err == nil {
				buildDispatcher(dir, gcc, gcc.target.runtime.Flags())
			}
			return err
		})
	}
	if err != nil {
		debugf("fall-back: every stage will start cwrap, since there is no dispatcher: %v", err)
	}
}

func (s *stage) hostCompiler() (*compiler, error) {
	for _, name := range []string{"gcc", "/usr/bin/gcc"} {
		if path, _, err := findCompiler(name); err == nil {
			if gcc, err := identify(s.cache, path); err == nil && gcc.target.isHost() {
				return gcc, nil
			}
		}
	}
	return nil, errors.New("no gcc builds for this machine")
}

// dispatcherEntry names the dispatcher's folder in the cache. Machines of both kinds may share a home folder.
func (s *stage) dispatcherEntry() (string, error) {
	if s.gcc.target.isHost() {
		return s.runtimeEntry(s.runtimeFlags(nil))
	}
	return "dispatcher-" + cache.Key(dispatcherSource, runtime.GOARCH), nil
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
