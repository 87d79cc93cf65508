package objrepair

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"cwrap/internal/testenv"
)

const localised = `
	.section .bss.cwrap_hooks,"awG",@nobits,renamed,comdat
	.type renamed, @object
renamed: .zero 64
	.text
	.globl f
f:	.long renamed - .
`

func inspect(content []byte) Inspection {
	return Inspect("input", func(path string) []byte { return map[string][]byte{"input": content}[path] })
}

func TestDamagedInputIsLeftToTheLinker(t *testing.T) {
	testenv.Need(t, "as", "ar")
	dir := t.TempDir()
	build := exec.Command("sh", "-ec", `echo "$0" | as -o a.o; ar rcs a.a a.o`, localised)
	build.Dir = dir
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, name := range []string{"a.o", "a.a"} {
		whole, err := os.ReadFile(filepath.Join(dir, name))
		if mended := inspect(whole).Repaired; err != nil || mended == nil || inspect(mended).Repaired != nil {
			t.Fatalf("%s is not repaired by one pass: %v", name, err)
		}
		rapid.Check(t, func(t *rapid.T) {
			damaged := slices.Clone(whole)
			for _, at := range rapid.SliceOfN(rapid.IntRange(0, len(whole)-1), 1, 30).Draw(t, "places") {
				damaged[at] = rapid.Byte().Draw(t, "byte")
			}
			before := slices.Clone(damaged)
			inspect(damaged[:rapid.SampledFrom([]int{len(whole), len(whole) / 2, 70}).Draw(t, "length")])
			if !slices.Equal(damaged, before) {
				t.Fatal("the input has changed")
			}
		})
	}
}
