package doctor

import (
	"maps"
	"testing"

	"cwrap/internal/base/supported"
)

func TestToolchainsAreGraded(t *testing.T) {
	usual := macros{"__x86_64__": 1, "__LP64__": 1, "__linux__": 1, "__GNUC__": 12, "__GLIBC__": 2, "__GLIBC_MINOR__": 36}
	for _, test := range []struct {
		macro          string
		value          int
		compiler, libc grade
	}{
		{"__GNUC__", supported.OldestGCC - 1, failure, good},
		{"__GNUC__", supported.OldestGCC, good, good},
		{"__GNUC__", supported.NewestGCC, good, good},
		{"__GNUC__", supported.NewestGCC + 1, warning, good},
		{"__LP64__", 0, failure, good},
		{"__GLIBC__", 0, good, failure},
		{"__GLIBC_MINOR__", supported.OldestGlibcMinor - 1, good, warning},
		{"__GLIBC_MINOR__", supported.OldestGlibcMinor, good, good},
	} {
		m := maps.Clone(usual)
		m[test.macro] = test.value
		compiler, compilerText := describeCompiler(m)
		libc, libcText := describeLibc(m)
		if compiler != test.compiler || libc != test.libc {
			t.Errorf("%+v: got %d (%s) and %d (%s)", test, compiler, compilerText, libc, libcText)
		}
	}
}

func TestPtraceScopesAreGraded(t *testing.T) {
	for scope, want := range map[string][2]grade{"": {good, good}, "0": {good, good}, "1": {warning, good}, "3": {warning, warning}} {
		ofUser, _ := describePtraceScope(scope, false)
		ofRoot, _ := describePtraceScope(scope, true)
		if got := [2]grade{ofUser, ofRoot}; got != want {
			t.Errorf("scope %q: got %v for a user and root, want %v", scope, got, want)
		}
	}
}
