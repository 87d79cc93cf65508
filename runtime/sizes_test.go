package runtime_test

import (
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"cwrap/internal/live/launch"
	"cwrap/internal/testenv"
)

const sizePrinter = `
#include <stdio.h>
#include "core/settings.h"
int main(int argc, char **argv) {
    cwrap_settings_read_for_recording(argv + 1);
    printf("%lu", cwrap_settings.last);
}`

// The runtime leaves out only what Go's ParseFloat adds: signs, exponents and hexadecimal.
func TestSizesAreReadAsInGo(t *testing.T) {
	testenv.NeedTarget(t, "x86_64") // elsewhere these files need more of the runtime
	program := filepath.Join(t.TempDir(), "sizes")
	gcc := exec.Command("gcc", "-D_GNU_SOURCE", "-iquote", "c", "-o", program, "c/core/settings.c",
		"c/base/text.c", "c/base/memory.c", "c/base/system.c", "c/base/warn.c", "c/base/file.c", "c/base/symbols.c", "-x", "c", "-")
	gcc.Stdin = strings.NewReader(sizePrinter)
	if out, err := gcc.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, text := range []string{
		"4096", "4096B", "64k", "1.5M", ".5M", "2.M", "2GiB", "2Gi", "8 MB", " 8m ", "1.5", "0.1M", "1024T", "3.14159265358979323846g",
		"0.5", "-1M", "M", ".", "12Q", "1iB", "1M B", "1MM", "1.2.3M", "1 .5M", "NaN", "inf", "1025T", "1024.5T", "99999999999999999999",
	} {
		var size launch.Size
		want := `cwrap: CWRAP_RECORD_LAST: '` + text + "' is not a size such as 65536 or 16M; keeping everything\n0"
		if size.Set(text) == nil {
			want = strconv.FormatUint(uint64(size), 10)
		}
		if got, err := exec.Command(program, "CWRAP_RECORD_LAST="+text).CombinedOutput(); err != nil || string(got) != want {
			t.Errorf("%q: got %q (%v), want %q", text, got, err, want)
		}
	}
	if got, err := exec.Command(program, "CWRAP_RECORD_LAST=0").CombinedOutput(); err != nil || string(got) != "0" {
		t.Errorf("0 means no limit, but gave %q (%v)", got, err)
	}
}
