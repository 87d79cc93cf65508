package amd64

import (
	"fmt"
	"strings"

	"cwrap/internal/format/layout"
)

func (*target) MostMembers() int { return layout.MostMembers }

func (*target) MemberMark() string { return fmt.Sprintf("\t.byte %#x\n", layout.MemberMark) }

func (t *target) MemberList(dispatch string, stubs []string, after string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "\t.byte %#x, %#x; .long %s-.-4\n", layout.MemberMark, layout.ListJump, dispatch)
	for _, stub := range stubs {
		text.WriteString(t.Site(stub))
	}
	fmt.Fprintf(&text, "\t.byte %#x; .long %s-.-4\n", layout.ListJump, after)
	return text.String()
}

// ListCIE gives the return address only at a list's head, which it knows by the mark. Past that, the address has been
// dropped, and 0 ends the stack: rip = *rsp * ((*(rip-3) >> 24 & 0xff) == mark).
func (*target) ListCIE() string {
	return fmt.Sprintf(`	.long	36, 0
	.byte	1, 'z', 'R', 0, 1, 0x78, 16, 1, 0x1b, 0x0c,7,8
	.byte	0x16,16,15, 0x77,0,0x06, 0x80,0x7d,0x06, 0x48,0x25, 0x08,0xff,0x1a, 0x08,%#x,0x29, 0x1e, 0, 0
`, layout.MemberMark)
}

// Dispatch serves a runtime that has no hook for members by running the list as code, at the shared site's stack pointer.
// It drops the return address, also from a shadow stack.
func (*target) Dispatch() string {
	return fmt.Sprintf(`	cmpq	$0, %[1]s+%[2]d(%%rip)
	je	1f
	jmp	*%[1]s+%[2]d(%%rip)
1:	.cfi_undefined rip
	pushq	%%rax
	pushq	%%rcx
	xorl	%%ecx, %%ecx
	.byte	0xf3, 0x48, 0x0f, 0x1e, 0xc9 # rdsspq %%rcx
	jrcxz	2f
	movl	$1, %%ecx
	.byte	0xf3, 0x48, 0x0f, 0xae, 0xe9 # incsspq %%rcx
2:	movq	16(%%rsp), %%rax
	movslq	-4(%%rax), %%rcx
	addq	$%[3]d, %%rcx
	addq	%%rcx, 16(%%rsp)
	popq	%%rcx
	popq	%%rax
	addq	$8, %%rsp
	.byte	0x3e # notrack
	jmp	*-8(%%rsp)
`, layout.HooksSymbol, layout.HookMembers, layout.ListHeadSize)
}
