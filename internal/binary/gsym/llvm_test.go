package gsym_test

import (
	"debug/elf"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/binary/debuginfo"
	"cwrap/internal/binary/gsym"
	"cwrap/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func run(t *testing.T, input string, words ...string) string {
	t.Helper()
	command := exec.Command(words[0], words[1:]...)
	command.Stdin = strings.NewReader(input)
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%.2000s", words[0], err, out)
	}
	return string(out)
}

// gsymutil finds the tool, which Debian installs only under its version.
func gsymutil(t *testing.T) string {
	if found := must(filepath.Glob("/usr/bin/llvm-gsymutil*")); len(found) > 0 {
		return found[0]
	}
	testenv.Need(t, "llvm-gsymutil")
	return "llvm-gsymutil"
}

func TestAgainstLLVM(t *testing.T) {
	testenv.Need(t, "g++", "llvm-symbolizer", "/usr/include/nlohmann/json.hpp")
	tool, path := gsymutil(t), filepath.Join(t.TempDir(), "json")
	run(t, "", "g++", "-O2", "-g", must(filepath.Abs("../../../bench/workloads/json.cc")), "-o", path)
	binary := must(debuginfo.Open(path))
	defer binary.Close()
	data := must(must(gsym.FromDWARF(binary)).Encode())
	if err := os.WriteFile(path+".gsym", data, 0o666); err != nil {
		t.Fatal(err)
	}
	size := dwarfSize(binary.ELF)
	if t.Logf("GSYM has %d bytes, and DWARF %d", len(data), size); uint64(len(data)) > size/5 {
		t.Error("that is more than a fifth")
	}

	addresses := randomAddresses(binary, 1000)
	input, options := "", []string{tool, path + ".gsym"}
	for _, address := range addresses {
		input, options = input+fmt.Sprintf("%#x\n", address), append(options, fmt.Sprintf("--address=%#x", address))
	}
	symbolizer := strings.Split(run(t, input, "llvm-symbolizer", "--no-demangle", "--obj", path), "\n\n")
	reader := regexp.MustCompile(`(?m)^0x\w{16}: `).Split(run(t, "", options...), -1)[1:]
	file, inlined := must(gsym.Open(path+".gsym")), 0
	for i, address := range addresses {
		frames := must(file.FunctionAt(address)).Frames(address)
		inlined += min(len(frames)-1, 1)
		compare(t, binary, address, "llvm-symbolizer", frames, regexp.MustCompile(`(.*)\n(.*:\d+):\d+`), symbolizer[i])
		compare(t, binary, address, "llvm-gsymutil", frames, regexp.MustCompile(` *(.*?)(?: \+ \d+)? @ (.*:\d+)`), reader[i])
	}
	if inlined < len(addresses)/2 {
		t.Errorf("only %d addresses are in inlined code", inlined)
	}
	if dump := run(t, "", tool, path+".gsym"); regexp.MustCompile(`(?m)^(error|warning)`).MatchString(dump) {
		t.Errorf("llvm-gsymutil cannot read it all:\n%.2000s", dump)
	}
}

func dwarfSize(file *elf.File) (size uint64) {
	for _, section := range file.Sections {
		if strings.HasPrefix(section.Name, ".debug_") {
			size += section.Size
		}
	}
	return size
}

// randomAddresses picks bytes of the functions that have debug information, all equally likely.
func randomAddresses(binary *debuginfo.Binary, count int) (addresses []uint64) {
	random, text := rand.New(rand.NewPCG(1, 1)), binary.ELF.Section(".text")
	for len(addresses) < count {
		address := text.Addr + random.Uint64N(text.Size)
		inside := func(s debuginfo.Symbol) bool {
			isStartCode := s.Name == "_start" || s.Name == "call_weak_fn" || strings.HasPrefix(s.Name, "__libc_csu_")
			return address-s.Address < s.Size && !isStartCode
		}
		if slices.ContainsFunc(binary.Symbols(), inside) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// namesSameCode reports whether a name fits a symbol or one of its aliases. llvm-symbolizer names the outermost frame by
// any one symbol at its address, which may be a clone's, or that of a function that gcc merged with it.
func namesSameCode(binary *debuginfo.Binary, name, symbol string) bool {
	at := slices.IndexFunc(binary.Symbols(), func(s debuginfo.Symbol) bool { return s.Name == symbol })
	fits := func(alias debuginfo.Symbol) bool { return debuginfo.NameFits(name, alias.Name) }
	return at >= 0 && slices.ContainsFunc(binary.SymbolsAt(binary.Symbols()[at].Address), fits)
}

// compare checks frames against a tool's output, in which the pattern finds each frame's name and position.
func compare(t *testing.T, binary *debuginfo.Binary, address uint64, tool string, frames []gsym.Frame, pattern *regexp.Regexp, output string) {
	t.Helper()
	theirs := pattern.FindAllStringSubmatch(output, -1)
	same := len(theirs) == len(frames)
	for i := 0; same && i < len(frames); i++ {
		isOutermost := i == len(frames)-1
		named := theirs[i][1] == frames[i].Name || isOutermost && namesSameCode(binary, frames[i].Name, theirs[i][1])
		same = named && filepath.Clean(theirs[i][2]) == fmt.Sprintf("%s:%d", frames[i].At.File, frames[i].At.Line)
	}
	if !same {
		t.Errorf("%#x is at %v, but %s says\n%s", address, frames, tool, output)
	}
}
