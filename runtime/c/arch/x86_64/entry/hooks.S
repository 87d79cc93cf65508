/* The general hooks, which stubs jump to. On entry the stack holds what the stub pushed, then the address after the site.
   Flags and the red zone are dead at a site. Every register is kept, and no alignment is assumed. */
#include "arch/x86_64/assembly.h"
#include "base/layout.h"

/* Calls a C function with a struct registers. C code here touches no vector register. `words` lie between that and the
   program's stack. */
.macro CALL_WITH_REGISTERS function, words=0
    JUST_PUSH r15, r14, r13, r12
    SAVE r11, r10, r9, r8
    lea 80 + 8 * \words(%rsp), %r8
    JUST_PUSH r8
    SAVE rbp, rdi, rsi, rbx, rcx, rdx, rax
    mov %rsp, %rdi
    mov %rsp, %rbx
    .cfi_def_cfa_register %rbx
    and $-16, %rsp
    call \function
    mov %rbx, %rsp
    .cfi_def_cfa_register %rsp
    RESTORE rax, rdx, rcx, rbx, rsi, rdi, rbp
    DROP 1
    JUST_POP r8, r9, r10, r11
    DROP 4
.endm

.macro GENERAL_HOOK name, function
    HOOK \name, 1
    CALL_WITH_REGISTERS \function
    DROP 1
    ret
    END \name
.endm

    .text
    .cfi_startproc
    .balign 64
    GENERAL_HOOK cwrap_hook_enter, cwrap_on_enter
    GENERAL_HOOK cwrap_hook_exit, cwrap_on_exit
    GENERAL_HOOK cwrap_hook_control, cwrap_on_control

/* A shared site pushes only its return address. Below that come a member's slot and the address after it in the list. */
    HOOK cwrap_hook_members, 0
    sub $16, %rsp
    .cfi_adjust_cfa_offset 16
    SAVE rax, rcx
    FIND_FIRST_MEMBER 32(%rsp), %rax, %rcx
    mov %rax, 24(%rsp)
    RESTORE rcx, rax
    .globl cwrap_hook_members_left
    .hidden cwrap_hook_members_left
cwrap_hook_members_left:
    CALL_WITH_REGISTERS cwrap_on_members, 1
    DROP 2
    ret
    END cwrap_hook_members

    HOOK cwrap_hook_nothing, 1
    DROP 1
    ret
    END cwrap_hook_nothing

/* Stands between two of the program's own instructions, so it keeps the flags too. */
    BEGIN cwrap_log_verbosity_changed
    _CET_ENDBR
    pushfq
    .cfi_adjust_cfa_offset 8
    CALL_WITH_REGISTERS cwrap_on_verbosity_changed
    popfq
    .cfi_adjust_cfa_offset -8
    ret
    END cwrap_log_verbosity_changed
    .cfi_endproc

    .section .note.GNU-stack, "", @progbits
