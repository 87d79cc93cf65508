package driver

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"cwrap/internal/base/cache"
)

// stage is what the stages that cwrap changes need to know of the gcc command they belong to.
type stage struct {
	gcc      *compiler
	cache    *cache.Cache
	settings settings
	resident *resident // nil in a cwrap that gcc has started
}

// runStage is the life of a cwrap that gcc has started.
func runStage(command []string) error {
	_ = os.Unsetenv(residentVariable) // the dispatcher has closed that descriptor
	s := &stage{}
	if workFor(command) != nil {
		var err error
		if s, err = openStage(os.Getenv(compilerVariable)); err != nil {
			return err
		}
	}
	return endLikeStage(s.run(command))
}

// run runs one of gcc's stages.
func (s *stage) run(command []string) error {
	if work := workFor(command); work != nil {
		return work(s, command)
	}
	return s.become(command)
}

// workFor returns what cwrap does at a stage: cc1 and cc1plus compile or preprocess, as assembles, collect2 links, and
// lto1 compiles during a link. The rest, such as the compilers of other languages, run untouched.
func workFor(command []string) func(*stage, []string) error {
	switch filepath.Base(command[0]) {
	case "cc1", "cc1plus":
		return (*stage).runCompiler
	case "as":
		return (*stage).assemble
	case "lto1":
		return (*stage).runLinkTimeCompiler
	case "collect2", "ld":
		return (*stage).link
	}
	return nil
}

func openStage(gccPath string) (s *stage, err error) {
	s = &stage{}
	if s.settings, err = loadSettings(); err != nil {
		return nil, err
	}
	if s.cache, err = cache.Open(); err != nil {
		return nil, err
	}
	s.gcc, err = identify(s.cache, gccPath)
	return s, err
}

func (s *stage) runCompiler(command []string) error {
	cc1 := parseCC1(command)
	reason := s.gcc.unsupported()
	if reason == "" {
		reason = cc1.unsupported(s.gcc.target)
	}
	switch {
	case cc1.input == "" || cc1.isQuery() || cc1.has("-lang-asm", "-traditional-cpp"):
		return s.become(command)
	case reason != "":
		debugf("fall-back: %s is not instrumented, since %s", cc1.input, reason)
		if !cc1.has("-E", "-fsyntax-only") && takeWarningToken() {
			warnf("building without tracing, since %s", reason)
		}
		return s.become(command)
	}
	j, err := newJob(s, cc1)
	if err != nil {
		return err
	}
	if cc1.has("-E") {
		return j.finish(j.preprocess())
	}
	return j.finish(j.compile())
}

// stageCommand returns the program and arguments that run a stage, through the user's own -wrapper if there is one.
func stageCommand(command []string) (path string, argv []string, err error) {
	if argv, err = fitCommand(command); err != nil {
		return "", nil, err
	}
	if chain := os.Getenv(chainVariable); chain != "" {
		argv = append(strings.Split(chain, ","), argv...)
	}
	debugf("stage %s", shellWords(argv))
	path, err = lookPath(argv[0])
	return path, argv, err
}

// searchPath returns the folders that gcc looks for a program in. A hermetic build may have no PATH.
func searchPath() []string {
	if path, isSet := os.LookupEnv("PATH"); isSet {
		return filepath.SplitList(path)
	}
	return defaultPath()
}

func defaultPath() []string { return []string{"/bin", "/usr/bin"} }

func lookPath(name string, moreDirs ...string) (string, error) {
	if strings.Contains(name, "/") {
		return name, nil
	}
	for _, dir := range append(searchPath(), moreDirs...) {
		if path := cmp.Or(dir, ".") + "/" + name; isExecutable(path) {
			return path, nil
		}
	}
	return "", &exec.Error{Name: name, Err: exec.ErrNotFound}
}

// become replaces this process by a stage. A resident has to stay, and waits for it.
func (s *stage) become(command []string) error {
	path, argv, err := stageCommand(command)
	if err != nil {
		return err
	}
	if s.resident != nil {
		return runProcess(path, argv, []uintptr{0, 1, 2}, 0)
	}
	return replaceProcess(path, argv)
}
