package amd64

import (
	"fmt"
	"reflect"
	"testing"

	"cwrap/asmparse"
)

func TestLinesThatDifferInANumberAreParsedOnce(t *testing.T) {
	for format, isShared := range map[string]bool{
		"\taddl\t$%d, %%eax": true, "\tleal\t%d(%%rdi), %%eax": true, "\tmovq\t$%d, -8(%%rbp)": true, "\timull\t$%d, 8(%%rdi), %%eax": true,
		"\tmovq\t%d(,%%rax,8), %%rdx": true, "\tmovl\t$%d, 1234567(%%rax)": true,
		"\tmovl\t$%d, %[1]d(%%rax)": false, "\taddl\t$0%o, %%eax": false, "\taddl\t$%d+1, %%eax": false, "\tpushq\t$%d": false,
		"\tmovabsq\t$%d00000000, %%rax": false, "\taddl\t$%d, %%eax; nop": false,
	} {
		cache := effectCache{}
		for _, number := range []int{300, 4096, 1<<31 - 1} {
			text := fmt.Sprintf(format, number)
			got, err := cache.get(text, asmparse.ATT)
			if want, _ := (effectCache{}).parse(text, asmparse.ATT); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%q has the effect %+v, and not %+v: %v", text, got, want, err)
			}
		}
		if isShared != (len(cache) == 1) {
			t.Errorf("%q was parsed %d times", format, len(cache))
		}
	}
}

func TestUsualEffectsAreThoseOfTheParser(t *testing.T) {
	const line = "\tmovq\t8(%rbp), %rax"
	got, err := New().Effect(line, asmparse.ATT)
	if usual := usualEffects()[effectKey{line, asmparse.ATT}]; err != nil || got != usual {
		t.Errorf("%q was parsed again: %v", line, err)
	}
	for key, usual := range usualEffects() {
		if want, err := (effectCache{}).get(key.text, key.syntax); err != nil || !reflect.DeepEqual(usual, want) {
			t.Errorf("%q: got %+v, want %+v (%v)", key.text, usual, want, err)
		}
	}
}
