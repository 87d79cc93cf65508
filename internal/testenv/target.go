package testenv

import (
	"errors"
	"flag"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"

	"cwrap/internal/base/supported"
)

const (
	crossPrefix = "aarch64-linux-gnu-"
	// Emulator runs a program for aarch64, given [EmulatorSettings].
	Emulator = "qemu-aarch64"
	// CrossRoot has the cross compiler's C library.
	CrossRoot = "/usr/aarch64-linux-gnu"

	// emulatingVariable is set in the copy of the tests for which the kernel starts the emulator.
	emulatingVariable = "CWRAP_TEST_EMULATING"
)

var host = map[string]string{"amd64": "x86_64", "arm64": "aarch64"}[runtime.GOARCH]

var target = host

func init() {
	flag.Func("target", "with aarch64, gcc is the cross compiler, and its programs run under qemu-user", func(name string) error {
		if name != host && name != "aarch64" {
			return errors.New("the targets are this machine's and aarch64")
		}
		target = name
		return nil
	})
}

// Target names the processor that gcc builds for: x86_64 or aarch64.
func Target() string { return target }

// BranchProtection returns the flag with which gcc marks the targets of indirect branches.
func BranchProtection() string {
	return map[string]string{"x86_64": "-fcf-protection", "aarch64": "-mbranch-protection=standard"}[target]
}

// Emulated reports whether the programs that gcc builds run under qemu-user.
func Emulated() bool { return target != host }

// NeedTarget is [Need] for a gcc that builds for one processor. With the other it skips, in CI too.
func NeedTarget(t Skipper, name string) {
	if target != name {
		t.Skip("needs a gcc for " + name)
	}
	Need(t, "gcc")
}

// crossSuffix is what follows gcc in the cross compiler's name. Debian's versioned package can be installed alone.
var crossSuffix = sync.OnceValue(func() string {
	for version := newestGCC; version >= supported.OldestGCC && Missing(crossPrefix+"gcc") != nil; version-- {
		if suffix := "-" + strconv.Itoa(version); Missing(crossPrefix+"gcc"+suffix) == nil {
			return suffix
		}
	}
	return ""
})

// Cross returns the command for aarch64 of a tool such as gcc, g++ or objdump.
func Cross(tool string) string {
	if strings.HasPrefix(tool, "gcc") || tool == "g++" || tool == "cpp" || tool == "gcov" {
		return crossPrefix + tool + crossSuffix()
	}
	return crossPrefix + tool
}

// NeedCross is [Need] for the cross compilers and the emulator. Without any such compiler it skips in CI too,
// since Debian cannot have one beside gcc-multilib.
func NeedCross(t Skipper) {
	if Missing(Cross("gcc")) != nil {
		t.Skip("needs " + Cross("gcc"))
	}
	Need(t, Cross("g++"), Emulator)
}

// EmulatorSettings returns the variables that the emulator needs. Its own default processor is much slower.
func EmulatorSettings() []string {
	cpu := os.Getenv("QEMU_CPU")
	if cpu == "" {
		cpu = "cortex-a72"
	}
	return []string{"QEMU_LD_PREFIX=" + CrossRoot, "QEMU_CPU=" + cpu}
}

// Emulate returns the words that run a program for aarch64.
func Emulate(program ...string) []string {
	return append(append(append([]string{"env"}, EmulatorSettings()...), Emulator), program...)
}

// LinkCrossTools fills a folder with links to the tools for aarch64, named by a prefix and the tool.
func LinkCrossTools(dir, prefix string) error {
	tools := map[string]string{"cc": "gcc", "c++": "g++"}
	for _, tool := range strings.Fields("gcc g++ cpp gcov gcc-ar gcc-nm gcc-ranlib addr2line ar as ld nm objcopy objdump ranlib readelf size strip") {
		tools[tool] = tool
	}
	err := os.MkdirAll(dir, 0o755)
	for name, tool := range tools {
		path, errLook := exec.LookPath(Cross(tool))
		err = errors.Join(err, errLook, os.Symlink(path, filepath.Join(dir, prefix+name)))
	}
	// These link for any processor, but the cross compiler looks for them under its prefix.
	for _, linker := range []string{"ld.lld", "ld.mold"} {
		if path, errLook := exec.LookPath(linker); errLook == nil {
			err = errors.Join(err, os.Symlink(path, filepath.Join(dir, crossPrefix+linker)))
		}
	}
	return err
}

// inNamespace is the start of a command that has a binfmt_misc of its own, which leaves the machine's alone. That needs Linux 6.7.
var inNamespace = []string{"unshare", "--user", "--map-root-user", "--mount", "sh", "-ec", `
	mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
	printf ':aarch64:M:16:\\x02\\x00\\xb7\\x00:\\xfe\\xff\\xff\\xff:%s:P' "$(command -v ` + Emulator + `)" >/proc/sys/fs/binfmt_misc/register
	exec "$@"`, "sh"}

// runEmulated runs these tests again, with the cross tools under the plain names, and where the kernel
// hands each program for aarch64 to the emulator. So no test has to know.
func runEmulated(args []string, output io.Writer) error {
	dir, err := os.MkdirTemp("", "cwrap-cross-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if err := LinkCrossTools(dir, ""); err != nil {
		return err
	}
	command := exec.Command(inNamespace[0], append(append(inNamespace[1:], os.Args[0]), args...)...)
	command.Env = append(append(os.Environ(), EmulatorSettings()...), emulatingVariable+"=1", "PATH="+dir+":"+os.Getenv("PATH"))
	command.Stdout, command.Stderr = output, output
	return command.Run()
}

// RunForAarch64 runs the tests of this package that match a pattern, as -target aarch64 does.
func RunForAarch64(t *testing.T, pattern string, flags ...string) {
	t.Helper()
	if Target() == "aarch64" {
		t.Skip("all tests are for aarch64 already")
	}
	NeedCross(t)
	if out, err := exec.Command(inNamespace[0], append(inNamespace[1:], "true")...).CombinedOutput(); err != nil {
		t.Skipf("needs a user namespace with its own binfmt_misc: %s", out)
	}
	var output strings.Builder
	err := runEmulated(append([]string{"-target=aarch64", "-test.v", "-test.timeout=20m", "-test.run=" + pattern}, flags...), &output)
	if err != nil || !strings.Contains(output.String(), "--- PASS") {
		t.Errorf("%v\n%s", err, &output)
	}
}
