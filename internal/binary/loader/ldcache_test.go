package loader

import (
	"debug/elf"
	"os/exec"
	"regexp"
	"testing"

	"cwrap/internal/testenv"
)

func TestSystemCacheAgreesWithLdconfig(t *testing.T) {
	testenv.Need(t, "/sbin/ldconfig", "/etc/ld.so.cache")
	listed, err := exec.Command("/sbin/ldconfig", "-p").Output()
	libc := regexp.MustCompile(`\tlibc\.so\.6 \(libc6,(x86-64|AArch64).*\) => (.*)`).FindSubmatch(listed)
	if err != nil || libc == nil {
		t.Fatalf("ldconfig lists no libc: %v", err)
	}
	machine := map[string]elf.Machine{"x86-64": elf.EM_X86_64, "AArch64": elf.EM_AARCH64}[string(libc[1])]
	if got := readSystemCache()[cacheKey{"libc.so.6", systems[machine].cacheFlags}]; got != string(libc[2]) {
		t.Errorf("got %q, want %q", got, libc[2])
	}
}
