package debuginfo

import (
	"debug/elf"
	"os"
	"path/filepath"
	"testing"
)

// A distribution's package of debug files has them, and the file that they share, under their build ids.
func TestDebugAndSharedFileByBuildID(t *testing.T) {
	defer func(folder string) { systemDebugFolder = folder }(systemDebugFolder)
	systemDebugFolder = t.TempDir()
	path := compile(t, "a.c", inliningSource, "-g", "-O2", "-Wl,--build-id")
	first, second, shared := path+".1", path+".2", path+".shared"
	run(t, "objcopy", "--only-keep-debug", path, first)
	run(t, "cp", first, second)
	run(t, "dwz", "-m", shared, first, second)
	run(t, "strip", path)
	for _, name := range []string{first, shared} {
		file, err := elf.Open(name)
		if err != nil {
			t.Fatal(err)
		}
		installed := pathByBuildID(BuildID(file))
		_ = file.Close()
		if err := os.MkdirAll(filepath.Dir(installed), 0o777); err != nil {
			t.Fatal(err)
		}
		run(t, "mv", name, installed)
	}
	binary := open(t, path)
	if _, outer := find(t, binary, "outer"); binary.store.shared == nil || outer.Signature().Parameters[1].Name != "second" {
		t.Errorf("got %+v, and for the shared file %v", outer.Signature(), binary.store.sharedMissing)
	}
}
