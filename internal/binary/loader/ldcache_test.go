package loader

import (
	"os/exec"
	"regexp"
	"testing"

	"cwrap/internal/testenv"
)

func TestSystemCacheAgreesWithLdconfig(t *testing.T) {
	testenv.Need(t, "/sbin/ldconfig", "/etc/ld.so.cache")
	listed, err := exec.Command("/sbin/ldconfig", "-p").Output()
	libc := regexp.MustCompile(`\tlibc\.so\.6 \(libc6,x86-64.*\) => (.*)`).FindSubmatch(listed)
	if err != nil || libc == nil {
		t.Fatalf("ldconfig lists no libc: %v", err)
	}
	if got := readSystemCache()["libc.so.6"]; got != string(libc[1]) {
		t.Errorf("got %q, want %q", got, libc[1])
	}
}
