package driver

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"cwrap/internal/base/cache"
	"cwrap/internal/base/supported"
)

// compiler is an installed gcc.
type compiler struct {
	path       string
	version    string // the last line of `gcc -v`, after "gcc version "
	triple     string
	target     *target // nil for one that cannot be traced
	isDriver   bool    // the file is gcc itself, and no script or program that runs it
	systemDirs []string
}

// isCompilerName recognises gcc, g++, cc and c++, with or without a target before and a version after.
func isCompilerName(name string) bool {
	words := strings.Split(name, "-")
	if last := words[len(words)-1]; len(words) > 1 && last != "" && strings.Trim(last, "0123456789.") == "" {
		words = words[:len(words)-1]
	}
	return slices.Contains([]string{"gcc", "g++", "cc", "c++"}, words[len(words)-1])
}

// isLauncherName recognises the programs that run a compiler on a user's behalf.
func isLauncherName(name string) bool {
	return slices.Contains([]string{"ccache", "sccache", "distcc", "icecc"}, name)
}

// findCompiler looks name up as a shell would, but passes over links to cwrap and to launchers: they would look it
// up again, and could find each other for ever. isFirst says that a shell would have found the same file.
func findCompiler(name string) (path string, isFirst bool, err error) {
	isFirst = true
	if strings.Contains(name, "/") {
		if !isExecutable(name) {
			return "", false, &Failure{statusNotFound, fmt.Errorf("cannot find the compiler %q", name)}
		}
		if !isStandIn(name) {
			return name, true, nil
		}
		name, isFirst = filepath.Base(name), false
	}
	for _, dir := range searchPath() {
		path, err := filepath.Abs(filepath.Join(dir, name))
		if err != nil || !isExecutable(path) {
			continue
		}
		if !isStandIn(path) {
			return path, isFirst, nil
		}
		isFirst = false
	}
	return "", false, &Failure{statusNotFound, fmt.Errorf("cannot find the compiler %q on PATH", name)}
}

func isExecutable(path string) bool {
	return isRegular(path) && unix.Access(path, unix.X_OK) == nil
}

func isStandIn(path string) bool {
	resolved, _ := filepath.EvalSymlinks(path)
	name := filepath.Base(resolved)
	return name == "cwrap" || isLauncherName(name) || sameFile(path, "/proc/self/exe")
}

// identify asks the compiler what it is, once for each installed file.
func identify(store *cache.Cache, path string) (*compiler, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	facts, err := store.Fact("compiler-2", path, func() ([]byte, error) { return probe(path) })
	if err != nil {
		return nil, err
	}
	lines := strings.Split(facts, "\n")
	if len(lines) < 3 {
		return nil, fmt.Errorf("the cache is damaged; delete %s", store.Dir)
	}
	return &compiler{path: path, version: lines[0], triple: lines[1], target: targetNamed(lines[1]),
		isDriver: lines[2] == "true", systemDirs: lines[3:]}, nil
}

// probe returns the compiler's version and target, whether it is gcc itself, and its system include folders, one on each line.
func probe(path string) ([]byte, error) {
	if isOtherProgram(path) {
		return nil, fmt.Errorf("%s is not gcc; to trace a program use 'cwrap run', and for a whole build 'cwrap exec'", path)
	}
	output, _ := cleanCommand(path, "-v").CombinedOutput()
	answer := "\n" + string(output)
	version, target := between(answer, "\ngcc version ", "\n"), between(answer, "\nTarget: ", "\n")
	if version == "" || target == "" {
		return nil, fmt.Errorf("%s is not gcc, the only compiler that cwrap works with", path)
	}
	facts := []string{strings.TrimSpace(version), target, strconv.FormatBool(isDriver(path))}
	return []byte(strings.Join(append(facts, askSystemDirs(path)...), "\n")), nil
}

// isOtherProgram reports a binary that is plainly no compiler, which is better not started just to ask it.
func isOtherProgram(path string) bool {
	resolved, _ := filepath.EvalSymlinks(path)
	for _, hint := range []string{"cc", "++", "cxx", "clang"} {
		if strings.Contains(filepath.Base(path), hint) || strings.Contains(filepath.Base(resolved), hint) {
			return false
		}
	}
	code := readProgram(path)
	return code != nil && !bytes.Contains(code, []byte("COLLECT_GCC"))
}

// isDriver looks for a word of gcc's built-in specs.
func isDriver(path string) bool {
	return bytes.Contains(readProgram(path), []byte("%(cc1_options)"))
}

// readProgram returns the start of an ELF file, or nil for any other.
func readProgram(path string) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	if head, _ := io.ReadAll(io.LimitReader(file, 8<<20)); bytes.HasPrefix(head, []byte("\x7fELF")) {
		return head
	}
	return nil
}

// cleanCommand runs the compiler for cwrap's own ends, without the variables by which a build steers it.
func cleanCommand(path string, args ...string) *exec.Cmd {
	steering := []string{"CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "DEPENDENCIES_OUTPUT",
		"SUNPRO_DEPENDENCIES", "GCC_COMPARE_DEBUG", "LANGUAGE"}
	cmd := exec.Command(path, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return slices.Contains(steering, name)
	})
	cmd.Env = append(cmd.Env, "LC_ALL=C", bypassVariable+"=1")
	// A build that gives gcc its tools by -B need not have them on PATH.
	cmd.Env = append(cmd.Env, "PATH="+strings.Join(append(searchPath(), defaultPath()...), string(filepath.ListSeparator)))
	return cmd
}

func between(text, start, end string) string {
	_, text, _ = strings.Cut(text, start)
	text, _, _ = strings.Cut(text, end)
	return text
}

// unsupported says why nothing that this compiler makes can be traced, or returns "".
func (c *compiler) unsupported() string {
	if c.target == nil {
		return "the target is " + c.triple + ", not x86-64 or aarch64 Linux"
	}
	if c.major() < supported.OldestGCC {
		return fmt.Sprintf("gcc %d is older than gcc %d", c.major(), supported.OldestGCC)
	}
	return ""
}

// major returns the number of the release. One that cannot be read counts as the newest that cwrap knows.
func (c *compiler) major() int {
	number, err := strconv.Atoi(c.version[:len(c.version)-len(strings.TrimLeft(c.version, "0123456789"))])
	if err != nil {
		return supported.NewestGCC
	}
	return number
}
