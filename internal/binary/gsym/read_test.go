package gsym_test

import (
	"os"
	"reflect"
	"testing"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/gsym"
)

// The stored files describe one small program: version1.gsym as cwrap wrote it, and llvm.gsym as llvm-gsymutil did.
func TestStoredFiles(t *testing.T) {
	const address = 0x1000
	at := func(line uint32) debuginfo.Position { return debuginfo.Position{File: "/src/small.c", Line: line} }
	for name, want := range map[string][]gsym.Frame{
		"version1.gsym": {{Name: "twice", At: at(2), Defined: at(1)}, {Name: "entry", At: at(6), Defined: at(5)}},
		"llvm.gsym":     {{Name: "twice", At: at(2)}, {Name: "entry", At: at(6)}},
	} {
		file := must(gsym.Open("testdata/" + name))
		if got := must(file.FunctionAt(address)).Frames(address); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
		for _, outside := range []uint64{0, address - 1, address + 100} {
			if function := must(file.FunctionAt(outside)); function != nil {
				t.Errorf("%s: %#x is in %s", name, outside, function.Name)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	whole := must(os.ReadFile("testdata/version1.gsym"))
	for i := range whole {
		f.Add(whole[:i])
		f.Add(append(append(whole[:i:i], 0xff), whole[i+1:]...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := gsym.Parse("fuzz", data)
		if err != nil {
			return
		}
		if function, _ := file.FunctionAt(0x1000); function != nil && len(function.Frames(0x1000)) == 0 {
			t.Error("a function has no frame")
		}
	})
}
