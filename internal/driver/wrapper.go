// Package driver stands between a build and gcc.
//
// cwrap never interprets a user's gcc command. Wrap runs gcc with `-wrapper cwrap`, and gcc then runs each of its
// stages through cwrap with a normalised command line. stage.run is the map from there.
//
// Once the cache has it, the dispatcher stands before cwrap to save starts of Go. It runs the assembler itself, and
// hands the first other stage to the cwrap that started gcc, the resident.
package driver

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const (
	// stageFlag is the first argument when gcc calls cwrap.
	stageFlag = "--gcc-stage"

	// These variables pass from one cwrap process to the next, and are not for users.
	compilerVariable = "CWRAP_INTERNAL_COMPILER" // the path of the gcc that runs the stages
	chainVariable    = "CWRAP_INTERNAL_WRAPPER"  // the user's own -wrapper
	tokenVariable    = "CWRAP_INTERNAL_TOKEN"    // see passWarningToken
	residentVariable = "CWRAP_INTERNAL_RESIDENT" // the descriptor at which the dispatcher reaches the resident
	bypassVariable   = "CWRAP_INTERNAL_BYPASS"   // set while cwrap runs the compiler for itself
)

// Intercept does the work if gcc started this process as one of its stages, or a build started it through a link
// such as cwrap-gcc. Like Wrap, it often replaces the process.
func Intercept(argv []string) (handled bool, err error) {
	if len(argv) > 2 && argv[1] == stageFlag {
		return true, runStage(argv[2:])
	}
	if os.Getenv(linkCompilerVariable) != "" && argv[0] == os.Getenv("COLLECT_GCC") {
		return true, wrapLinkTimeCompile(argv[1:])
	}
	if name := compilerOfLink(argv[0]); name != "" {
		return true, wrap(name, argv[1:])
	}
	return false, nil
}

// IsCompiler reports whether a word is plainly meant as a compiler, and not as one of cwrap's commands.
func IsCompiler(word string) bool {
	return isCompilerName(word) || strings.Contains(word, "/")
}

// Wrap runs the compiler command, made to build with trace sites. It often replaces this process.
func Wrap(command []string) error {
	switch name := filepath.Base(command[0]); {
	case name == "cwrap":
		rest, err := ApplyOptions(command[1:])
		if err != nil || len(rest) == 0 {
			return cmp.Or(err, errors.New("a compiler must follow cwrap"))
		}
		return Wrap(rest)
	case strings.HasPrefix(name, "cwrap-") && compilerOfLink(name) != "":
		return wrap(compilerOfLink(name), command[1:])
	case isLauncherName(name) && len(command) > 1:
		return launch(command[0], command[1], command[2:])
	}
	return wrap(command[0], command[1:])
}

// compilerOfLink returns the compiler that cwrap stands for when called by this path, or "".
func compilerOfLink(path string) string {
	if name := strings.TrimPrefix(filepath.Base(path), "cwrap-"); isCompilerName(name) {
		return name
	}
	return ""
}

func wrap(name string, args []string) error {
	path, isFirst, err := findCompiler(name)
	if err != nil {
		return err
	}
	if !isFirst || os.Getenv("PATH") == "" {
		name = path // gcc finds its own files by looking its name up
	}
	userWrapper, args := cutWrapper(args)
	if os.Getenv(bypassVariable) != "" {
		return replaceProcess(path, append([]string{name}, args...))
	}
	s, err := prepareStages(path, userWrapper)
	if err != nil {
		return err
	}
	wrapper, err := ownPathWithout(",") // at which gcc would split it
	if err != nil {
		return err
	}
	dispatcher := s.dispatcher()
	if dispatcher != "" {
		wrapper = dispatcher + "," + wrapper
	}
	command, err := fitCommand(append([]string{name, "-wrapper", wrapper + "," + stageFlag}, args...))
	if err != nil {
		return err
	}
	debugf("run %s", shellWords(command))
	if dispatcher != "" && s.canStay(args) {
		return s.stay(dispatcher, path, command)
	}
	return replaceProcess(path, command)
}

// prepareStages checks all that the stages rely on, so that a mistake is reported once and before any output.
func prepareStages(path, userWrapper string) (*stage, error) {
	s, err := openStage(path)
	if err != nil {
		return nil, err
	}
	for _, reason := range s.cache.Refused {
		debugf("fall-back: the cache is in %s, since %v", s.cache.Dir, reason)
	}
	// Wrapping twice is the same as once: an outer cwrap has set the chain already.
	if !strings.HasSuffix(userWrapper, ","+stageFlag) {
		err = os.Setenv(chainVariable, userWrapper)
	}
	return s, errors.Join(err, os.Setenv(compilerVariable, s.gcc.path), os.Unsetenv(residentVariable), passWarningToken())
}

// cutWrapper takes -wrapper out of args, since gcc obeys only the last one.
func cutWrapper(args []string) (wrapper string, rest []string) {
	rest = expandResponseFiles(args)
	for {
		i := slices.Index(rest, "-wrapper")
		if i < 0 || i == len(rest)-1 {
			break
		}
		wrapper = rest[i+1]
		rest = slices.Delete(rest, i, i+2)
	}
	if wrapper == "" {
		return "", args
	}
	return wrapper, rest
}

// ownPathWithout names this program without any of these characters.
func ownPathWithout(characters string) (string, error) {
	self, err := os.Executable()
	if err != nil || !strings.ContainsAny(self, characters) {
		return self, err
	}
	return inheritedPath(self)
}

// launch turns `cwrap ccache gcc` into `ccache cwrap-gcc`, the only order in which a launcher can do its work.
func launch(launcher, compilerName string, args []string) error {
	name := strings.TrimPrefix(filepath.Base(compilerName), "cwrap-")
	if !isCompilerName(name) {
		return fmt.Errorf("%q after %s is not the name of a gcc", compilerName, launcher)
	}
	links, err := linkFolder([]string{"cwrap-" + name})
	if err != nil {
		return err
	}
	path, err := exec.LookPath(launcher)
	if err != nil {
		return &Failure{statusNotFound, fmt.Errorf("cannot find %q", launcher)}
	}
	if strings.Contains(compilerName, "/") {
		err = prependPath(filepath.Dir(compilerName))
	}
	// In its direct and depend modes ccache skips the preprocessor, and so would not see cwrap's options.
	for _, mode := range []string{"DIRECT", "DEPEND"} {
		err = errors.Join(err, os.Unsetenv("CCACHE_"+mode), os.Setenv("CCACHE_NO"+mode, "1"))
	}
	if err := errors.Join(err, prependPath(links)); err != nil {
		return err
	}
	return replaceProcess(path, append([]string{launcher, "cwrap-" + name}, args...))
}
