/* The hooks that stubs jump to. On entry the stack holds what the stub pushed, then the address after the site.
   Flags and the red zone are dead at a site. Every register is kept, and no alignment is assumed. */
#include <cet.h>

#include "layout.h"
#include "thread.h"
#include "trace_format.h"

.macro BEGIN name
    .balign 64
    .globl \name
    .hidden \name
    .type \name, @function
\name:
    .cfi_startproc
.endm

.macro END name
    .cfi_endproc
    .size \name, . - \name
.endm

.macro HOOK name
    BEGIN \name
    .cfi_def_cfa_offset 16
    _CET_ENDBR
.endm

.macro SAVE registers:vararg
    .irp register, \registers
    push %\register
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %\register, 0
    .endr
.endm

.macro RESTORE registers:vararg
    .irp register, \registers
    pop %\register
    .cfi_adjust_cfa_offset -8
    .cfi_restore %\register
    .endr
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

/* The recording hooks: the common case of event.c, for a recording in which every call that reaches them is shown.
   Whatever is unusual goes on to the general hook, with nothing changed. */
#define SLOT 48(%rsp)
#define FLAGS 48 + SLOT_FLAGS(%rsp)
#define ENTRY 48 + SLOT_ENTRY(%rsp)
#define PC 56(%rsp)
#define SP 64(%rsp)
#define THREAD %rsi
#define TOP %rdi
#define WORD %r8  /* its address, which is in the chunk */
#define STATE %rcx /* its value */

.macro OPEN_SEQUENCE name
    HOOK \name
    SAVE rax, rcx, rdx, rsi, rdi, r8
    mov cwrap_tls_offset(%rip), %rax
    mov %fs:(%rax), THREAD
    test THREAD, THREAD
    jz .L\name\()_unknown
    mov THREAD_RSEQ(THREAD), %rcx
    lea .L\name\()_descriptor(%rip), %rax
.L\name\()_start:
    mov cwrap_live(%rip), %edx
    cmp %edx, THREAD_GENERATION(THREAD)
    jne .L\name\()_unknown
    mov %rax, (%rcx)
    mov THREAD_WORD(THREAD), WORD
    cmpw $SLOT_LOGGED, FLAGS
    jne .L\name\()_unusual
    mov (WORD), STATE
    cmp THREAD_LIMIT(THREAD), %ecx
    jae .L\name\()_unusual
    mov STATE, TOP
    shr $32, TOP
.endm

/* Ends the sequence with the store of STATE. */
.macro CLOSE_SEQUENCE name, general
    mov STATE, (WORD)
.L\name\()_end:
    shr $32, STATE
    mov %ecx, THREAD_DEPTH(THREAD)
    mov THREAD_RSEQ(THREAD), %rax
    movq $0, (%rax)
    .cfi_remember_state
    RESTORE r8, rdi, rsi, rdx, rcx, rax
    DROP 1
    ret
    .cfi_restore_state
    .byte 0x0f, 0xb9, 0x3d
    .long RSEQ_SIGNATURE
.L\name\()_unusual:
    mov THREAD_RSEQ(THREAD), %rax
    movq $0, (%rax)
.L\name\()_unknown:
    RESTORE r8, rdi, rsi, rdx, rcx, rax
    jmp \general
    END \name

    .pushsection .data.rel.ro.local, "aw"
    .balign 32
.L\name\()_descriptor:
    .long 0, 0
    .quad .L\name\()_start, .L\name\()_end - .L\name\()_start, .L\name\()_unusual
    .popsection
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
    OPEN_SEQUENCE \name
    cmp THREAD_DEEPEST(THREAD), %edi
    jae .L\name\()_unusual
    shl $FRAME_SHIFT, TOP
    lea (1 << DEPTH_SHIFT) + IS_SHOWN(, TOP, 1 << (DEPTH_SHIFT - FRAME_SHIFT)), %eax
    add THREAD_FRAMES(THREAD), TOP
    mov %eax, FRAME_SIZE + FRAME_STATE(TOP)
    mov PC, %rdx
    mov %rdx, FRAME_SIZE + FRAME_PC(TOP)
    lea SP, %rax
    mov %rax, FRAME_SIZE + FRAME_SP(TOP)
    sub FRAME_SP(TOP), %rax
    jnz 1f
    /* The same stack pointer: an inlined call, or one in the place of a call that was left. */
    cmp %dx, ENTRY
    je .L\name\()_unusual
    cmp %rdx, FRAME_PC(TOP)
    je .L\name\()_unusual
1:  add $NEAR, %rax
    cmp $NEAR, %rax
    ja .L\name\()_unusual
    .if \timed
    TIME \name, FRAME_SIZE, CALL_DELTA_BITS
    .endif
    mov SLOT, %edx
    mov %edx, FRAME_SIZE + FRAME_FUNCTION(TOP)
    shl $CALL_DELTA_BITS + 2, %edx
    .if \timed
    lea 2(%rdx, %rax, 4), %edx
    .else
    or $2, %edx
    .endif
    mov %ecx, %eax
    mov %edx, -CHUNK_USED(WORD, %rax)
    movabs $(1 << 32) + 4, %rax
    add %rax, STATE
    CLOSE_SEQUENCE \name, cwrap_hook_enter
.endm

.macro EXIT_HOOK name, timed
    OPEN_SEQUENCE \name
    shl $FRAME_SHIFT, TOP
    add THREAD_FRAMES(THREAD), TOP
    mov SLOT, %eax
    cmp %eax, FRAME_FUNCTION(TOP)
    jne .L\name\()_unusual
    lea SP, %rdx
    mov FRAME_SP(TOP), %rax
    sub %rdx, %rax
    cmp $NEAR, %rax
    ja .L\name\()_unusual
    mov %ecx, %edx
    .if \timed
    TIME \name, -FRAME_SIZE, RETURN_DELTA_BITS
    lea 1(%rax, %rax), %eax
    mov %ecx, %edx
    mov %ax, -CHUNK_USED(WORD, %rdx)
    .else
    movw $1, -CHUNK_USED(WORD, %rdx)
    .endif
    movabs $2 - (1 << 32), %rax
    add %rax, STATE
    CLOSE_SEQUENCE \name, cwrap_hook_exit
.endm

    ENTER_HOOK cwrap_hook_enter_timed, 1
    EXIT_HOOK cwrap_hook_exit_timed, 1
    ENTER_HOOK cwrap_hook_enter_untimed, 0
    EXIT_HOOK cwrap_hook_exit_untimed, 0

/* Returns the offset of cwrap_thread from the thread pointer if it is the same in all threads, else 0.
   In an executable the linker replaces the descriptor by the offset. In a library, a static descriptor holds it. */
    BEGIN cwrap_static_tls_offset
    push %rbx
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %rbx, 0
    lea cwrap_thread@tlsdesc(%rip), %rax
    mov %rax, %rbx
    call *cwrap_thread@tlscall(%rax)
    cmp %rax, %rbx
    je 1f
    cmp %rax, 8(%rbx)
    je 1f
    xor %eax, %eax
1:  RESTORE rbx
    ret
    END cwrap_static_tls_offset

/* The restorer of the runtime's own signal handlers. Unwinders know a signal frame by these exact bytes. */
    nop
    .globl cwrap_return_from_signal
    .hidden cwrap_return_from_signal
cwrap_return_from_signal:
    movq $15, %rax
    syscall

    .section .tbss, "awT", @nobits
    .balign 8
    .type cwrap_thread, @tls_object
cwrap_thread:
    .zero 8

    .section .note.GNU-stack, "", @progbits
