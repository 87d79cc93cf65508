package testscripts

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"golang.org/x/sys/unix"

	"cwrap/internal/testenv"
)

// condition answers the script conditions beyond testscript's own:
//
//	[gcc:14]      gcc is 14 or later; $GCC_VERSION is its major version
//	[other-gcc]   there is a second compiler, gcc-$OTHER_GCC_VERSION and g++-$OTHER_GCC_VERSION
//	[glibc:2.34]  glibc is 2.34 or later
//	[privileged]  the tests may make namespaces and mounts, and read seccomp filters
//	[btrfs]       they may also mount a btrfs image
//	[waits]       they may read the kernel's context-switch events
//	[target:aarch64]  gcc builds for that processor, or with x86_64 for the other; $TARGET is its name
//	[emulated]    what gcc builds runs under qemu-user, which has no rseq, seccomp or ptrace
//	[binfmt]      the kernel starts an emulator for aarch64 programs
func condition(text string) (bool, error) {
	switch name, wanted, _ := strings.Cut(text, ":"); name {
	case "gcc":
		version, err := strconv.Atoi(wanted)
		return testenv.GCC() >= version, err
	case "other-gcc":
		return testenv.OtherGCC() != 0, nil
	case "privileged":
		return testenv.IsPrivileged(), nil
	case "btrfs":
		return canMountBtrfs(), nil
	case "waits":
		return canReadSwitches(), nil
	case "target":
		return testenv.Target() == wanted, nil
	case "binfmt":
		entries, _ := filepath.Glob("/proc/sys/fs/binfmt_misc/*aarch64")
		return len(entries) > 0, nil
	case "emulated":
		return testenv.Emulated(), nil
	case "glibc":
		return hasGlibc(wanted)
	}
	return false, fmt.Errorf("unknown condition %q", text)
}

func canReadSwitches() bool {
	attributes := unix.PerfEventAttr{
		Type: unix.PERF_TYPE_SOFTWARE, Config: unix.PERF_COUNT_SW_DUMMY, Bits: unix.PerfBitDisabled | unix.PerfBitExcludeKernel,
	}
	descriptor, err := unix.PerfEventOpen(&attributes, 0, -1, -1, unix.PERF_FLAG_FD_CLOEXEC)
	return err == nil && unix.Close(descriptor) == nil
}

func canMountBtrfs() bool {
	systems, _ := os.ReadFile("/proc/filesystems")
	return testenv.IsPrivileged() && strings.Contains(string(systems), "btrfs") && exec.Command("losetup", "-f").Run() == nil
}

func hasGlibc(version string) (bool, error) {
	var wanted, present int
	if _, err := fmt.Sscanf(version, "2.%d", &wanted); err != nil {
		return false, err
	}
	out, err := exec.Command("getconf", "GNU_LIBC_VERSION").Output()
	if err == nil {
		_, err = fmt.Sscanf(string(out), "glibc 2.%d", &present)
	}
	return present >= wanted, err
}

func setCompilerVersions(env *testscript.Env) {
	env.Setenv("GCC_VERSION", strconv.Itoa(testenv.GCC()))
	if other := testenv.OtherGCC(); other != 0 {
		env.Setenv("OTHER_GCC_VERSION", strconv.Itoa(other))
	}
}
