package ldscript

import (
	"strings"
	"testing"
)

func TestScriptsThatDiscardNothingOfOursStay(t *testing.T) {
	for _, script := range []string{
		"", "{", "}{", "/* /DISCARD/ : { *(*) }", "SECTIONS { /DISCARD/ : { *(.note.*) *(.comment) other.o(*) } }",
		"SECTIONS { .all : { KEEP(*(SORT(*))) } /DISCARD/ : { *(*) } }", "SECTIONS { /* /DISCARD/ : { *(*) } */ }",
	} {
		if got := Protect(script); got != script {
			t.Errorf("%q became %q", script, got)
		}
	}
}

func TestDiscardedSectionsGetAPlace(t *testing.T) {
	got := Protect("SECTIONS { .t : { *(.text*) } >rom .r : { *(.rodata*) *(.data* .bss) } /DISCARD/ : { * } }")
	want := "SECTIONS { .t : { *(.text*) *(cwrap_records) *(.cwrap_sites) } >rom .r : { *(.rodata*) *(.data* .bss) } " +
		".cwrap_note : { *(.cwrap_note) } .bss.cwrap : { *(.bss.cwrap_*) } /DISCARD/ : { * } }"
	if strings.Join(strings.Fields(got), " ") != want {
		t.Errorf("got %s", got)
	}
}
