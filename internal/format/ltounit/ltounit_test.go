package ltounit

import (
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"cwrap/internal/format/layout"
	"cwrap/internal/testenv"
)

func TestStoredUnit(t *testing.T) {
	testenv.Need(t, "as")
	want := &Unit{
		Key: "7x9", Unhooked: []string{"step"}, MainFile: `café ".c`, Settings: "<cwrap:,function=hot>",
		SkippedDirs: []string{"/usr/include/"}, Files: map[string]string{"first": "a.h", "second": "a.h"},
		Notes: []layout.BuildNote{{Reason: layout.ReasonCompiled, File: "a.c"}}, Public: map[string]bool{},
	}
	if stored, err := os.ReadFile("testdata/version1.s"); err != nil || string(stored) != want.Assembly() {
		t.Errorf("the unit is written as\n%s%v", want.Assembly(), err)
	}
	object := filepath.Join(t.TempDir(), "a@0x1.o")
	if out, err := exec.Command("as", "testdata/version1.s", "-o", object).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	units, err := Read(object)
	catalog := Open(Encode(units, []string{"plain.o"}))
	if got := catalog.Unit("7x9"); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if catalog.UnhookedParts["step"] != "7x9" || !slices.Equal(catalog.PlainInputs, []string{"plain.o"}) || catalog.Unit("1x1") != nil {
		t.Errorf("got %+v", catalog)
	}
}
