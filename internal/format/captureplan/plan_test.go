package captureplan

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"regexp"
	"strconv"
	"testing"

	"cwrap/internal/base/cursor"
)

func numbers(values ...uint64) (items []byte) {
	for _, value := range values {
		items = binary.AppendUvarint(append(items, itemNumber), value)
	}
	return items
}

func noSymbols(uint64) (Symbol, bool) { return Symbol{}, false }

func TestFormats(t *testing.T) {
	flags := []Name{{1, "READ"}, {2, "WRITE"}, {4, "RUN"}}
	for _, c := range []struct {
		piece Piece
		items []byte
		want  string
	}{
		{Piece{Format: Signed, Bits: 3}, numbers(5), "-3"},
		{Piece{Format: Signed, Bits: 128}, numbers(0, 1<<63), "-170141183460469231731687303715884105728"},
		{Piece{Format: Signed, Bits: 128}, numbers(1), "?"},
		{Piece{Format: Bool, Bits: 8}, numbers(2), "2"},
		{Piece{Format: Char, Bits: 8}, numbers(0x1b), `'\x1b'`},
		{Piece{Format: Float, Bits: 16}, numbers(0x3555), "0.3333"},
		{Piece{Format: Float, Bits: 32}, numbers(uint64(math.Float32bits(0.1))), "0.1"},
		{Piece{Format: Float, Bits: 64}, numbers(math.Float64bits(1e6)), "1000000"},
		{Piece{Format: Float, Bits: 64}, numbers(math.Float64bits(-1e-300)), "-1e-300"},
		{Piece{Format: Float, Bits: 64}, numbers(math.Float64bits(math.Inf(-1))), "-inf"},
		{Piece{Format: Float, Bits: 80}, numbers(0xcccccccccccccccd, 0x3ffb), "0.1"},
		{Piece{Format: Float, Bits: 80}, numbers(1<<63, 0xbfff), "-1"},
		{Piece{Format: Float, Bits: 80}, numbers(3<<62, 0x7fff), "nan"},
		{Piece{Format: Float, Bits: 128}, numbers(0, 1<<63), "-0"},
		{Piece{Format: UnsignedEnum, Bits: 32, Names: flags}, numbers(5), "READ|RUN"},
		{Piece{Format: UnsignedEnum, Bits: 32, Names: flags}, numbers(9), "9"},
		{Piece{Format: UnsignedEnum, Bits: 32, Names: flags}, numbers(0), "0"},
		{Piece{Format: UnsignedEnum, Bits: 32, Names: flags[:2]}, numbers(3), "3"},
		{Piece{Format: CString}, []byte{itemCutText, 3, 0x1b, 0xff, 'a'}, `"\x1b\xffa"...`},
		{Piece{Format: CString}, []byte{itemText, 3, 'a'}, "?"},
		{Piece{Format: CString}, numbers(0x10), "0x10"},
		{Piece{Format: String}, numbers(0x10), "?"},
		{Piece{Format: OpenFlags, Bits: 32}, numbers(0o440000), "O_RDONLY|O_DIRECT|O_NOFOLLOW"},
		{Piece{Format: AArch64OpenFlags, Bits: 32}, numbers(0o140000), "O_RDONLY|O_DIRECTORY|O_NOFOLLOW"},
		{Piece{Format: AArch64OpenFlags, Bits: 32}, numbers(0o20240002), "O_RDWR|O_DIRECT|O_TMPFILE"},
		{Piece{Format: OpenFlags, Bits: 32}, numbers(0o4010101), "O_WRONLY|O_CREAT|O_SYNC"},
		{Piece{Format: Errno, Bits: 32}, numbers(9999), "errno 9999"},
		{Piece{Format: Choice, Bits: 64, Blocks: [][]Piece{{{Text: "a"}}, {{Text: "b"}}}}, numbers(1), "b"},
		{Piece{Format: Choice, Bits: 64, Blocks: [][]Piece{{{Text: "a"}}}}, numbers(1), "?"},
		{Piece{Format: List, Bits: 2, Blocks: [][]Piece{{{Format: Signed, Bits: 8}}}}, numbers(5, 7), "{7, ?, ... 3 more}"},
	} {
		if got := (printer{cursor.New(c.items), noSymbols}).piece(c.piece); got != c.want {
			t.Errorf("%+v of %x is %s, want %s", c.piece, c.items, got, c.want)
		}
	}
}

func smallPlan() *Plan {
	return &Plan{ID: []byte{0xab, 0xcd}, Sites: []Site{
		{Address: 0x1010, Code: Register(0).Number(32), Entry: Entry{IsResult: true, Pieces: []Piece{{Format: Signed, Bits: 32}}}},
		{Address: 0x1000, Code: Address(0x4000).Load(1).Number(8), Entry: Entry{Pieces: []Piece{
			{Text: "mode="}, {Format: Reference, Span: 1}, {Format: SignedEnum, Bits: 8, Names: []Name{{255, "LAX"}}},
			{Text: ", on="}, {Format: Bool, Bits: 8},
		}}},
	}}
}

func TestVersion1(t *testing.T) {
	stored, err := os.ReadFile("testdata/version1.plan")
	if err != nil {
		t.Fatal(err)
	}
	if content, entries := smallPlan().Encode(7); !bytes.Equal(content, stored) || entries != 2 {
		t.Errorf("the encoding has changed: %d entries in %x", entries, content)
	}
	var catalog Catalog
	if _, err := catalog.Add(stored); err != nil || !bytes.Equal(ModuleID(stored), smallPlan().ID) {
		t.Fatal(err, ModuleID(stored))
	}
	for want, items := range map[string][]byte{
		"mode=LAX, on=true":   numbers(0x20, 255, 255, 1),
		"mode=@0x20, on=true": append(append(numbers(0x20), itemMissing, itemMissing), numbers(1)...),
		"mode=?, on=?":        nil,
	} {
		if got, isResult := catalog.Format(7, items, noSymbols); got != want || isResult {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if got, isResult := catalog.Format(8, numbers(math.MaxUint32), noSymbols); got != "-1" || !isResult {
		t.Errorf("the result is %s", got)
	}
}

func FuzzCatalog(f *testing.F) {
	whole, _ := smallPlan().Encode(1)
	for i := range whole {
		f.Add(append(append(whole[:i:i], 0x1b), whole[i+1:]...), numbers(1, 2, 255, 4))
	}
	f.Fuzz(func(t *testing.T, content, items []byte) {
		var catalog Catalog
		_, _ = catalog.Add(content)
		if text, _ := catalog.Format(1, items, noSymbols); printable([]byte(text)) != text {
			t.Errorf("%q is not fit for a terminal", text)
		}
	})
}

func TestRuntimeHasTheSameNumbers(t *testing.T) {
	want := map[string]Op{
		"PLAN_END": OpEnd, "PLAN_CONSTANT": OpConstant, "PLAN_REGISTER": OpRegister, "PLAN_BIAS": OpBias, "PLAN_LOAD": OpLoad,
		"PLAN_ADD": OpAdd, "PLAN_SUBTRACT": OpSubtract, "PLAN_MULTIPLY": OpMultiply, "PLAN_AND": OpAnd, "PLAN_OR": OpOr,
		"PLAN_XOR": OpXor, "PLAN_SHIFT_LEFT": OpShiftLeft, "PLAN_SHIFT_RIGHT": OpShiftRight, "PLAN_SHIFT_SIGNED": OpShiftSigned,
		"PLAN_NUMBER": OpNumber, "PLAN_STRING": OpString, "PLAN_TEXT": OpText, "PLAN_CALLER": OpCaller,
		"PLAN_DIVIDE": OpDivide, "PLAN_BELOW": OpBelow, "PLAN_REQUIRE": OpRequire, "PLAN_STORE": OpStore, "PLAN_VARIABLE": OpVariable,
		"PLAN_CHOOSE": OpChoose, "PLAN_REPEAT": OpRepeat, "PLAN_NEXT_NODE": OpNextNode, "PLAN_ERRNO": OpErrno,
		"PLAN_MEMBER": OpMember, "PLAN_SITE": OpSite, "PLAN_VARIABLES": Variables, "PLAN_NESTING": MaxNesting,
		"PLAN_TEXT_LIMIT": TextLimit,
		"ITEM_MISSING":    itemMissing, "ITEM_NUMBER": itemNumber, "ITEM_TEXT": itemText, "ITEM_CUT_TEXT": itemCutText,
	}
	header, err := os.ReadFile("../../../runtime/c/record/capture_plan.h")
	if err != nil {
		t.Fatal(err)
	}
	for name, number := range want {
		if !regexp.MustCompile(`(?m)^#define ` + name + " " + strconv.Itoa(int(number)) + "$").Match(header) {
			t.Errorf("%s is not %d", name, number)
		}
	}
}
