/* The hooks that stubs jump to. On entry the stack holds what the stub pushed, then the address after the site.
   Flags and the red zone are dead at a site. Every register is kept, and no alignment is assumed. */
#include "arch/x86_64/assembly.h"
#include "arch/x86_64/entry/sequence.h"
#include "arch/x86_64/machine.h"
#include "base/layout.h"
#include "core/thread.h"
#include "base/trace_format.h"

.macro HOOK name
    BEGIN \name
    .cfi_def_cfa_offset 16
    _CET_ENDBR
.endm

.macro DROP words
    add $8 * \words, %rsp
    .cfi_adjust_cfa_offset -8 * \words
.endm

/* Calls a C function with a struct registers. C code here touches no vector register. */
.macro CALL_WITH_REGISTERS function
    SAVE r15, r14, r13, r12, r11, r10, r9, r8
    lea 80(%rsp), %r8
    push %r8
    .cfi_adjust_cfa_offset 8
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
    RESTORE r8, r9, r10, r11
    .irp register, r12, r13, r14, r15
    .cfi_restore %\register
    .endr
    DROP 4
.endm

.macro GENERAL_HOOK name, function
    HOOK \name
    CALL_WITH_REGISTERS \function
    DROP 1
    ret
    END \name
.endm

    .text
    GENERAL_HOOK cwrap_hook_enter, cwrap_on_enter
    GENERAL_HOOK cwrap_hook_exit, cwrap_on_exit
    GENERAL_HOOK cwrap_hook_control, cwrap_on_control

    HOOK cwrap_hook_nothing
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

/* The recording hooks: the common case of entry/event.c, for a recording in which every call that reaches them is shown.
   There a frame's state is the one it was made with. Whatever is unusual goes on to the general hook, with nothing changed.
   They leave the kernel a pointer to their descriptor, so a runtime that dlclose could unload does not use them. */
#define SLOT saved(%rsp)
#define FLAGS saved + SLOT_FLAGS(%rsp)
#define ENTRY saved + SLOT_ENTRY(%rsp)
#define PC saved + 8(%rsp)
#define SP saved + 16(%rsp)
#define THREAD %rsi
#define TOP %rdi
#define WORD %rcx

/* Leaves the depth in TOP. */
.macro OPEN_SEQUENCE name, timed
    HOOK \name
    SAVE rax, rcx, rsi, rdi
    .if \timed
    SAVE rdx
    .endif
    .set saved, 32 + 8 * \timed
    mov cwrap_tls_offset(%rip), %rax
    test %rax, %rax
    jz .L\name\()_in_library
    mov %fs:(%rax), THREAD
    test THREAD, THREAD
    jz .L\name\()_unusual
.L\name\()_has_thread:
    SEQUENCE_PREPARE(THREAD, .L\name\()_descriptor(%rip), %rcx, %rax)
.L\name\()_start:
    /* The check comes first: a thread without rseq must not go on, and its generation is never the live one. */
    SEQUENCE_CHECK_GENERATION(THREAD, cwrap_live(%rip), %edi, .L\name\()_unusual)
    SEQUENCE_ARM(%rcx, %rax)
    cmpw $SLOT_LOGGED, FLAGS
    jne .L\name\()_unusual
    SEQUENCE_FIND_WORD(THREAD, %rax)
    mov (%rax), WORD
    cmp THREAD_LIMIT(THREAD), %ecx
    jae .L\name\()_unusual
    mov WORD, TOP
    shr $32, TOP
.endm

.macro RESTORE_SAVED timed
    .if \timed
    RESTORE rdx
    .endif
    RESTORE rdi, rsi, rcx, rax
.endm

/* Appends the event and ends the sequence. */
.macro CLOSE_SEQUENCE name, timed, event, step, general
    SEQUENCE_FIND_OUTPUT(THREAD, %ecx, %edi, %rdi)
    mov \event, (%rdi)
    add \step(%rip), WORD
    SEQUENCE_FIND_WORD(THREAD, %rax)
    SEQUENCE_COMMIT(WORD, %rax)
.L\name\()_end:
    shr $32, WORD
    mov %ecx, THREAD_DEPTH(THREAD)
    .cfi_remember_state
    RESTORE_SAVED \timed
    DROP 1
    ret
    .cfi_restore_state
.L\name\()_in_library:
    /* As current_thread does it. */
    mov cwrap_threads_by_id(%rip), THREAD
    test THREAD, THREAD
    jz .L\name\()_unusual
    mov %fs:LIBC_THREAD_ID, %eax
    and $THREAD_IDS - 1, %eax
    mov (THREAD, %rax, 8), THREAD
    test THREAD, THREAD
    jz .L\name\()_unusual
    mov %fs:0, %rax
    cmp %rax, THREAD_POINTER(THREAD)
    je .L\name\()_has_thread
    jmp .L\name\()_unusual
    SEQUENCE_SIGNATURE
.L\name\()_unusual:
    RESTORE_SAVED \timed
    jmp \general
    END \name

    SEQUENCE_DESCRIPTOR(.L\name\()_descriptor, .L\name\()_start, .L\name\()_end, .L\name\()_unusual)
.endm

/* Leaves the ticks since the last event in %rax, and the time in the frame that will be innermost. */
.macro TIME name, next, bits
    rdtsc
    shl $32, %rdx
    or %rdx, %rax
    mov %rax, \next + FRAME_TICK(TOP)
    sub FRAME_TICK(TOP), %rax
    cmp $1 << \bits, %rax
    jae .L\name\()_unusual
.endm

.macro ENTER_HOOK name, timed
    OPEN_SEQUENCE \name, \timed
    cmp THREAD_DEEPEST(THREAD), %edi
    jae .L\name\()_unusual
    shl $FRAME_SHIFT, TOP
    add THREAD_FRAMES(THREAD), TOP
    lea SP, %rax
    mov %rax, FRAME_SIZE + FRAME_SP(TOP)
    sub FRAME_SP(TOP), %rax
    add $NEAR, %rax
    cmp $NEAR, %rax
    ja .L\name\()_unusual
    mov PC, %rax
    mov %rax, FRAME_SIZE + FRAME_PC(TOP)
    jne 1f
    /* The same stack pointer: an inlined call, or one in the place of a call that was left. */
    cmp %ax, ENTRY
    je .L\name\()_unusual
    cmp %rax, FRAME_PC(TOP)
    je .L\name\()_unusual
1:
    .if \timed
    TIME \name, FRAME_SIZE, CALL_DELTA_BITS
    mov SLOT, %edx
    mov %edx, FRAME_SIZE + FRAME_FUNCTION(TOP)
    shl $CALL_DELTA_BITS + 2, %edx
    lea CALL_TAG(%rdx, %rax, 4), %eax
    .else
    mov SLOT, %eax
    mov %eax, FRAME_SIZE + FRAME_FUNCTION(TOP)
    shl $CALL_DELTA_BITS + 2, %eax
    or $CALL_TAG, %eax
    .endif
    CLOSE_SEQUENCE \name, \timed, %eax, .Lcall_step, cwrap_hook_enter
.endm

.macro EXIT_HOOK name, timed
    OPEN_SEQUENCE \name, \timed
    shl $FRAME_SHIFT, TOP
    add THREAD_FRAMES(THREAD), TOP
    mov SLOT, %eax
    cmp %eax, FRAME_FUNCTION(TOP)
    jne .L\name\()_unusual
    testb $THROWN_BITS, FRAME_STATE(TOP)
    jnz .L\name\()_unusual
    lea NEAR + SP, %rax
    sub FRAME_SP(TOP), %rax
    cmp $NEAR, %rax
    ja .L\name\()_unusual
    .if \timed
    TIME \name, -FRAME_SIZE, RETURN_DELTA_BITS
    lea RETURN_TAG(%rax, %rax), %eax
    .else
    mov $RETURN_TAG, %eax
    .endif
    CLOSE_SEQUENCE \name, \timed, %ax, .Lreturn_step, cwrap_hook_exit
.endm

    .pushsection .rodata
    .balign 8
/* What an event adds to the word: its size, and the change in depth. */
.Lcall_step:
    .long 4, 1
.Lreturn_step:
    .long 2, -1
    .popsection

    ENTER_HOOK cwrap_hook_enter_timed, 1
    EXIT_HOOK cwrap_hook_exit_timed, 1
    ENTER_HOOK cwrap_hook_enter_untimed, 0
    EXIT_HOOK cwrap_hook_exit_untimed, 0

    .section .note.GNU-stack, "", @progbits
