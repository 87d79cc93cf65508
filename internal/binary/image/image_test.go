package image_test

import (
	"bytes"
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cwrap/internal/binary/image"
	"cwrap/internal/testenv"
)

// sample is a stored module, and the compiler that links it.
type sample struct{ source, gcc string }

var (
	amd64 = sample{"testdata/version1.s", "gcc"}
	arm64 = sample{"testdata/version1_aarch64.s", testenv.Cross("gcc")}
)

func forBoth(t *testing.T, test func(*testing.T, sample)) {
	t.Run("x86-64", func(t *testing.T) { test(t, amd64) })
	t.Run("aarch64", func(t *testing.T) { test(t, arm64) })
}

// link builds the module after replacing one piece of its text.
func (s sample) link(t *testing.T, old, replacement string) string {
	t.Helper()
	if s == amd64 {
		testenv.NeedTarget(t, "x86_64")
	}
	testenv.Need(t, s.gcc)
	source, err := os.ReadFile(s.source)
	if err != nil || !bytes.Contains(source, []byte(old)) {
		t.Fatalf("the sample has no %q: %v", old, err)
	}
	path := filepath.Join(t.TempDir(), "module.so")
	command := exec.Command(s.gcc, "-shared", "-nostdlib", "-s", "-Wl,-z,noseparate-code,-z,max-page-size=4096", "-xassembler", "-", "-o", path)
	command.Stdin = strings.NewReader(strings.Replace(string(source), old, replacement, 1))
	if out, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return path
}

func TestVersion1(t *testing.T) { forBoth(t, checkVersion1) }

func checkVersion1(t *testing.T, s sample) {
	img, err := image.OpenVerified(s.link(t, "", ""))
	if err != nil {
		t.Fatal(err)
	}
	if len(img.Hosts) != 1 || len(img.Functions) != 2 || img.Note.Control != img.Hosts[0].Address {
		t.Fatalf("got %+v", img)
	}
	record := img.Functions[0].Record
	if want := []image.Function{
		{Symbol: "_ZN2ns5outerEv", Name: "ns::outer", File: "a.cc", Record: record, Sites: 2},
		{Symbol: "inner", Name: "inner", File: "a.cc", Local: true, Record: record + 32},
	}; !slices.Equal(img.Functions, want) {
		t.Errorf("the functions are %+v", img.Functions)
	}
	var kinds []image.SiteKind
	for _, site := range img.Hosts[0].Sites {
		kinds = append(kinds, site.Kind)
	}
	if !slices.Equal(kinds, []image.SiteKind{image.Enter, image.Lookup, image.Exit, image.Control}) {
		t.Errorf("the sites are %+v", img.Hosts[0].Sites)
	}
}

func TestSiteAfterVzeroupper(t *testing.T) {
	if _, err := image.OpenVerified(amd64.link(t, "movabsq\t$0xa9, %rax", "vzeroupper")); err != nil {
		t.Error(err)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for _, test := range []struct{ old, replacement, want string }{
		{"1 # the version", "2", "built with layout version 2"},
		{"second-host,", "second-host+1,", "no site at"},
		{"outer+12", "outer+6", "middle of a record"},
		{"\t.byte\t3, 0", "\t.byte\t3", "cut short"},
		{"\t.byte\t3, 0", "\t.byte\t9, 0", "unexpected entry of kind 9"},
		{"outer_names-.,", "0x7000000,", "is not in the file"},
		{"movabsq\t$0xa9, %rax", ".byte 0x48, 0xb8, 0, 0, 0", "inside another instruction"},
		{"movabsq\t$0xa9, %rax", "vzeroupper; .byte 0xc5, 0xf9, 0x70, 0xc0", "inside another instruction"},
		{"*hooks+8(%rip)", "*hooks(%rip)", "the right pointer"},
		{"\tpushq\tslots(%rip)", "\tincl\tslots(%rip)", "not a push"},
		{"\tjmp\tinner", "\tud2", "does not lead to a stub"},
	} {
		if _, err := image.OpenVerified(amd64.link(t, test.old, test.replacement)); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("with %q: got %v, want %q", test.replacement, err, test.want)
		}
	}
}

func TestFramelessSites(t *testing.T) {
	img, err := image.OpenVerified(arm64.link(t, "third:\tnop", "third:\tb stubs+40")) // one that is on
	if err != nil {
		t.Fatal(err)
	}
	for i, site := range img.Hosts[0].Sites {
		if isOwn := site.Kind == image.Enter || site.Kind == image.Exit; site.Frameless != isOwn || site.End() != site.Address+4 {
			t.Errorf("site %d is %+v", i, site)
		}
	}
}

func TestMistakesAreNamedOnAArch64(t *testing.T) {
	for _, test := range []struct{ old, replacement, want string }{
		{"second:\tnop", "second:\tb host", "no site at"},
		{"\t.long\tstubs-.\n\t.byte\t6, 0", "", "has no stub"},
		{"\t.long\tcold_stubs-.", "\t.long\tstubs-.", "does not lead back"},
		{"outer+12+1", "outer+8", "middle of a record"},
		{"third, exit", "third, enter", "the right pointer"},
		{"second, lookup", "second, enter", "does not call its lookup"},
		{"ldp\tx16, x30", "ldp\tx17, x30", "saving and restoring"},
		{"br\tx16", "ret", "does not call a dispatcher"},
	} {
		if _, err := image.OpenVerified(arm64.link(t, test.old, test.replacement)); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("with %q: got %v, want %q", test.replacement, err, test.want)
		}
	}
}

func TestVeneerIsFollowed(t *testing.T) {
	if _, err := image.OpenVerified(arm64.link(t, "enter:\t", "enter:\tadrp x16, far; add x16, x16, :lo12:far; br x16\nfar:\t")); err != nil {
		t.Error(err)
	}
}

// TestDamageIsSurvived changes each byte in turn. Any result is right but a panic.
func TestDamageIsSurvived(t *testing.T) { forBoth(t, checkDamage) }

func checkDamage(t *testing.T, s sample) {
	content, err := os.ReadFile(s.link(t, "", ""))
	if err != nil {
		t.Fatal(err)
	}
	refused := 0
	for i := range content {
		content[i] ^= 0xFF
		if file, err := elf.NewFile(bytes.NewReader(content)); err == nil {
			if _, err := image.Read(file); err != nil {
				refused++
			}
		}
		content[i] ^= 0xFF
	}
	if refused == 0 {
		t.Error("no damage was noticed")
	}
}
