package cursor

import (
	"bytes"
	"math"
	"testing"
)

func TestAFailureLasts(t *testing.T) {
	c := New([]byte{0x81, 0x01, 2, 'h', 'i', 5, 'a', 'b'})
	if number, text := c.Uvarint(), c.Text(); number != 129 || text != "hi" || c.Failed() || c.Left() != 3 {
		t.Fatalf("read %d and %q, with %d bytes left", number, text, c.Left())
	}
	if text := c.Text(); text != "" || !c.Failed() {
		t.Errorf("a text that is cut short reads as %q", text)
	}
	if c.Byte() != 0 || c.Uvarint() != 0 || c.More() {
		t.Error("reading goes on after a failure")
	}
}

func TestOnlyULEBTakesPadding(t *testing.T) {
	padded := append(append([]byte{0x85}, bytes.Repeat([]byte{0x80}, 10)...), 0)
	if c := New(padded); c.ULEB() != 5 || c.Failed() {
		t.Error("ULEB refuses padding")
	}
	if c := New(padded); c.Uvarint() != 0 || !c.Failed() {
		t.Error("Uvarint takes more than 64 bits")
	}
}

func TestSLEB(t *testing.T) {
	for _, value := range []int64{0, 63, 64, -64, -65, math.MaxInt64, math.MinInt64} {
		c := New(AppendSLEB(nil, value))
		if got := c.SLEB(); got != value || c.More() || c.Failed() {
			t.Errorf("%d reads back as %d", value, got)
		}
	}
}
