package captureplanner

import "testing"

func TestDecodeJump(t *testing.T) {
	const address = 0x1000
	for _, c := range []struct {
		text, code string
		target     uint64
		indirect   bool
	}{
		{"jmp .+0x12", "\xeb\x10", 0x1012, false},
		{"jmp .", "\xeb\xfe", 0x1000, false},
		{"jmp .-0xfb", "\xe9\x00\xff\xff\xff", 0xf05, false},
		{"bnd jmp .+0x106", "\xf2\xe9\x00\x01\x00\x00", 0x1106, false},
		{"cs jmp .+0x106", "\x2e\xe9\x00\x01\x00\x00", 0x1106, false},
		{"jmp *%rax", "\xff\xe0", 0, true},
		{"notrack jmp *%r11", "\x3e\x41\xff\xe3", 0, true},
		{"jmp *(%r8,%r9,8)", "\x43\xff\x24\xc8", 0, true},
		{"jmp *f@GOTPCREL(%rip)", "\xff\x25\x00\x10\x00\x00", 0, true},
		{"jmp *%fs:-8", "\x64\xff\x24\x25\xf8\xff\xff\xff", 0, true},
		{"call *%rax", "\xff\xd0", 0, false},
		{"je .+0x12", "\x74\x10", 0, false},
		{"ret", "\xc3", 0, false},
		// After a vector prefix, a jump's opcode means something else.
		{"vpor %xmm1, %xmm0, %xmm0", "\xc5\xf9\xeb\xc1\xc3\x90\x90\x90", 0, false},
		{"vpor %xmm9, %xmm8, %xmm0", "\xc4\xc1\x39\xeb\xc1\xc3\x90\x90", 0, false},
		{"vpsubsw %xmm1, %xmm0, %xmm0", "\xc5\xf9\xe9\xc1\xc3\x90\x90\x90", 0, false},
		{"vpord %zmm1, %zmm0, %zmm0", "\x62\xf1\x7d\x48\xeb\xc1\xc3\x90", 0, false},
		{"a jump that is cut short", "\xe9\x00", 0, false},
		{"a prefix that is cut short", "\xc5\xf9", 0, false},
		{"nothing", "", 0, false},
	} {
		if target, indirect := (amd64{}).decodeJump([]byte(c.code), address); target != c.target || indirect != c.indirect {
			t.Errorf("%s: target %#x, indirect %v", c.text, target, indirect)
		}
	}
}
