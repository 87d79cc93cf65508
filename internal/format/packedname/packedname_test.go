package packedname

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"cwrap/internal/testenv"
)

func TestRuntimeAgrees(t *testing.T) {
	testenv.RuntimeAgrees(t, "base/layout.h", map[string]int{
		"PACKED_STAND_IN_SIZE": standInSize, "PACKED_FAR_IDENTIFIER": farIdentifier, "PACKED_FIRST_COPY": firstCopy, "PACKED_MIN_COPY": minCopy,
		"PACKED_MAX_SIZE": maxSize,
	})
}

func randomNames(random *rand.Rand) Names {
	words := []string{"a", "x86", "detail", "basic_string", "99999999999999999999", "größe", strings.Repeat("long", 1000)}
	symbol, scopes := "_ZN", []string{}
	for range random.IntN(12) {
		word := words[random.IntN(1+random.IntN(len(words)))]
		symbol += fmt.Sprint(len(word), word, []string{"", "I", "S1_", "Li20E"}[random.IntN(4)])
		if random.IntN(3) > 0 {
			scopes = append(scopes, word+[]string{"", "<>", "::"}[random.IntN(3)])
		}
	}
	return Names{symbol, strings.Join(scopes, "::"), random.IntN(5) > 0}
}

func TestPackedNamesUnpackToThemselves(t *testing.T) {
	random, records := rand.New(rand.NewPCG(1, 2)), make([]Names, 2000)
	for i := range records {
		records[i] = randomNames(random)
	}
	withBase := 0
	for i, packed := range Pack(records) {
		r, base := records[i], ""
		if packed.Code == nil {
			continue
		}
		if packed.Base != NoBase {
			withBase++
			if base = records[packed.Base].Symbol; base >= r.Symbol || !records[packed.Base].MayBeBase {
				t.Errorf("%q has the base %+v", r.Symbol, records[packed.Base])
			}
		}
		if symbol, name, err := Unpack(packed.Code, base); symbol != r.Symbol || name != r.Short || err != nil {
			t.Errorf("%+v came back as %q, %q, %v", r, symbol, name, err)
		}
		if overhead+len(packed.Code) >= r.plainSize() || r.plainSize() > maxSize {
			t.Errorf("%+v should have stayed plain", r)
		}
	}
	if withBase < len(records)/10 {
		t.Errorf("only %d records have a base", withBase)
	}
}

// Do not update this: binaries hold such codes.
func TestStoredCode(t *testing.T) {
	symbol, name, err := Unpack([]byte("\x85\x00IiE4stepEv\x00\x04<>\x1f\x03::\x80\x1b\x00"), "_ZN5lexer3endEv")
	if symbol != "_ZN5lexerIiE4stepEv" || name != "lexer<>::step::step" || err != nil {
		t.Errorf("got %q, %q, %v", symbol, name, err)
	}
}

func TestDamagedCodesAreRefused(t *testing.T) {
	for _, code := range []string{
		"", "f", "f\x00", "\x80", "\x81\x00\x00\x00", "abc\x80\x01\x00\x00", "\x01\x00\x00", "9a\x00\x01\x00", "1a\x00\x02\x00", "1a\x00\x1f",
		"\x80\xfe\xff\xff\xff\xff\xff\xff\xff\xff\x01\x00\x00", strings.Repeat("\x80\x00", maxSize) + "\x00\x00",
	} {
		if symbol, name, err := Unpack([]byte(code), "base"); err == nil {
			t.Errorf("%.40q gave %q, %q", code, symbol, name)
		}
	}
}

func TestStandInsDiffer(t *testing.T) {
	seen := map[string]bool{}
	for i := range 100_000 {
		standIn := StandIn(fmt.Sprintf("_Z1fILi%dEEvv", i))
		if seen[standIn] || len(standIn) != standInSize {
			t.Fatalf("function %d has the stand-in %q", i, standIn)
		}
		seen[standIn] = true
	}
}
