package doctor

import (
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"cwrap/internal/testenv"
)

// TestDamageIsSurvived overwrites random bytes of a library and an archive. Any result is right but a panic.
func TestDamageIsSurvived(t *testing.T) {
	testenv.NeedTarget(t, "x86_64")
	testenv.Need(t, "ar")
	dir := t.TempDir()
	sample, _ := filepath.Abs("../../binary/image/testdata/version1.s")
	build := exec.Command("sh", "-ec", `
		echo 'asm(".pushsection .cwrap_notes; .string \"v1 compiled a.cc \"; .popsection"); int f(void) { return 0; }' >a_long_member_name.c
		gcc -c a_long_member_name.c "$0"
		ar rc sample.a *.o
		gcc -shared -Wl,-z,noseparate-code,-z,norelro,-rpath,'$ORIGIN',--no-as-needed *.o -o sample.so`, sample)
	build.Dir = dir
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"sample.so", "sample.a"} {
		path := filepath.Join(dir, name)
		whole, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		refused := 0
		const rounds = 500
		for range rounds {
			damaged := slices.Clone(whole)
			for range 8 {
				damaged[random.IntN(len(damaged))] = byte(random.Uint32())
			}
			if err := os.WriteFile(path, damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			if _, err := Examine(io.Discard, path); err != nil {
				refused++
			}
		}
		if refused == 0 || refused == rounds {
			t.Errorf("%s was refused %d times in %d", name, refused, rounds)
		}
	}
}
