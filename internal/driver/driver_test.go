package driver

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestExcludeFilesAsEditorsSaveThem(t *testing.T) {
	want := []string{"hash_*", "operator new", "f()::{lambda()#2}::operator()", `\#odd`, `end\ `}
	text := "# hot\n\n  hash_*  # 3 ns\noperator new\t\nf()::{lambda()#2}::operator()\n\\#odd\nend\\  # kept\n"
	utf16 := []byte{0xFF, 0xFE}
	for _, c := range []byte(text) {
		utf16 = append(utf16, c, 0)
	}
	for name, content := range map[string]string{
		"plain":          text,
		"BOM and CRLF":   "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n"),
		"CR":             strings.ReplaceAll(text, "\n", "\r"),
		"no final break": strings.TrimSuffix(text, "\n"),
		"UTF-16":         string(utf16),
	} {
		path := filepath.Join(t.TempDir(), "list")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := readExcludes(path); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestExcludeFileInAnotherEncoding(t *testing.T) {
	path := filepath.Join(t.TempDir(), "list")
	if err := os.WriteFile(path, []byte("# f\xfcr\ngr\xf6\xdfe\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := readExcludes(path); err == nil || !strings.Contains(err.Error(), `"gr\xf6\xdfe", which is not UTF-8`) {
		t.Errorf("got %v", err)
	}
}

func TestExcludeFileSizeLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "list")
	if err := os.WriteFile(path, make([]byte, maxExcludesSize+1), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := readExcludes(path); err == nil || !strings.Contains(err.Error(), "limit of 4 MB") {
		t.Errorf("got %v", err)
	}
}

func TestResponseFilesKeepAnyArguments(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		args := rapid.SliceOf(rapid.StringOf(rapid.RuneFrom([]rune("a @\t\n\\'\"ü")))).Draw(t, "args")
		if got := splitResponse(string(joinResponse(args))); !slices.Equal(got, args) {
			t.Fatalf("got %q", got)
		}
	})
}

func TestResponseFileThatIncludesItselfEnds(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("loop", []byte("@loop"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := expandResponseFiles([]string{"@loop"}); !slices.Equal(got, []string{"@loop"}) {
		t.Errorf("got %q", got)
	}
}

func TestMarkersKeepAnySettings(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := settings{
			skipInlined:      rapid.Bool().Draw(t, "skip"),
			excludeFunctions: []string{rapid.String().Draw(t, "pattern")},
			defaults:         []string{"FILE=" + rapid.String().Draw(t, "default")},
		}
		marker := sent.marker("id")
		var got settings
		got.addMarker(marker)
		if strings.ContainsAny(marker, "\"\\\n?") || got.skipInlined != sent.skipInlined || got.systemHeaders ||
			!slices.Equal(got.excludeFunctions, sent.excludeFunctions) || !slices.Equal(got.defaults, sent.defaults) {
			t.Fatalf("%q gave %+v", marker, got)
		}
	})
}

func TestUsersTuningStands(t *testing.T) {
	flagsFor := func(args ...string) string {
		j := &job{stage: &stage{gcc: &compiler{version: "12", target: targetNamed("x86_64-linux-gnu")}}, cc1: parseCC1(append([]string{"cc1", "a.c", "-O2"}, args...))}
		return strings.Join(j.tuningFlags(variant{method: inlineHooks}), " ")
	}
	for ours, users := range map[string][]string{
		"early-inlining-insns":  {"--param=early-inlining-insns=3"},
		"max-inline-insns-auto": {"--param", "max-inline-insns-auto=3"},
		"--param":               {"-finline-limit=10"},
		"-fno-ipa-sra":          {"-fipa-sra"},
	} {
		if !strings.Contains(flagsFor(), ours) || strings.Contains(flagsFor(users...), ours) {
			t.Errorf("alone: %q; with %q: %q", flagsFor(), users, flagsFor(users...))
		}
	}
}
