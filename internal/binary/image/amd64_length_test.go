package image

import (
	"encoding/hex"
	"strings"
	"testing"
)

func TestInstructionLength(t *testing.T) {
	for text, encoding := range map[string]string{
		"vzeroupper":                          "c5 f8 77",
		"vzeroall":                            "c5 fc 77",
		"{vex3} vzeroupper":                   "c4 e1 78 77",
		"vmovaps 0(%rip),%ymm0":               "c5 fc 28 05 00 00 00 00",
		"vmovd %fs:16,%xmm0":                  "64 c5 f9 6e 04 25 10 00 00 00",
		"vpshufd $1,8(%rsp),%xmm0":            "c5 f9 70 44 24 08 01",
		"vcmpps $1,%ymm1,%ymm2,%ymm3":         "c5 ec c2 d9 01",
		"shlx %eax,256(%rdi),%ecx":            "c4 e2 79 f7 8f 00 01 00 00",
		"rorx $3,%eax,%ecx":                   "c4 e3 7b f0 c8 03",
		"urdmsr $1,%rax":                      "c4 e7 7b f8 c0 01 00 00 00",
		"vpternlogd $1,64(%rdi),%zmm1,%zmm2":  "62 f3 75 48 25 57 01 01",
		"vaddph %zmm1,%zmm2,%zmm3":            "62 f5 6c 48 58 d9",
		"vprotd $1,%xmm1,%xmm2":               "8f e8 78 c2 d1 01",
		"bextr $1,%eax,%ecx":                  "8f ea 78 10 c8 01 00 00 00",
		"pop (%rax)":                          "8f 00",
		"mov $1,%r16d":                        "d5 10 b8 01 00 00 00",
		"movabs $0x100000000,%r16":            "d5 18 b8 00 00 00 00 01 00 00 00",
		"add $256,%r16w":                      "66 d5 10 81 c0 00 01",
		"imul %r17,%r16":                      "d5 d8 af c1",
		"add $1,%rax,%rcx":                    "62 f4 f4 18 83 c0 01",
		"add $256,%rax,%rcx":                  "62 f4 f4 18 81 c0 00 01 00 00",
		"add $256,%ax,%cx":                    "62 f4 75 18 81 c0 00 01",
		"ctestz {dfv=} $256,%ecx":             "62 f4 04 04 f7 c1 00 01 00 00",
		"ctestz {dfv=} $1,%cl":                "62 f4 04 04 f6 c1 01",
		"neg %rax,%rcx":                       "62 f4 f4 18 f7 d8",
		"endbr64":                             "f3 0f 1e fa",
		"rdsspq %rax":                         "f3 48 0f 1e c8",
		"vpgatherdd %xmm2,(,%xmm1,4),%xmm0":   "c4 e2 69 90 04 8d 00 00 00 00",
		"vmovups 8(%rbp,%rax,1),%zmm0 {%k1}":  "62 f1 7c 49 10 84 05 08 00 00 00",
		"lock cmpxchg %ecx,0x100(%rdi,%rsi)":  "f0 0f b1 8c 37 00 01 00 00",
		"shld $1,%rax,%rcx,%rdx":              "62 f4 ec 18 24 c1 01",
		"vpextrw $1,%xmm0,%eax":               "c5 f9 c5 c0 01",
		"vpsrlq $1,%zmm0,%zmm1":               "62 f1 f5 48 73 d0 01",
		"vcvttps2udq %zmm0,%zmm1 (opcode 78)": "62 f1 7c 48 78 c8",
	} {
		code, err := hex.DecodeString(strings.ReplaceAll(encoding, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		if got := InstructionLength(append(code, 0xA9, 1, 2, 3, 4)); got != len(code) {
			t.Errorf("%s has %d bytes, not %d", text, len(code), got)
		}
		for size := range code {
			if got := InstructionLength(code[:size]); got != 0 {
				t.Errorf("the first %d bytes of %s were taken for an instruction of %d", size, text, got)
			}
		}
	}
}
