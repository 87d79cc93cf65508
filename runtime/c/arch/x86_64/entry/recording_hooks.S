/* The recording hooks: the common case of entry/event.c, for a recording in which no call needs a number of the runtime's.
   Whatever is unusual goes on to the general hook, with nothing changed. They leave the kernel a pointer to their descriptor,
   so a runtime that dlclose could unload does not use them.

   There are three kinds. With `untimed` and `timed` every call that reaches them is shown, and a frame's state is the one it
   was made with. `filtered` follows --depth, --prune and --under, as cwrap_decide does. */
#include "arch/x86_64/assembly.h"
#include "arch/x86_64/entry/sequence.h"
#include "arch/x86_64/machine.h"
#include "base/layout.h"
#include "base/trace_format.h"
#include "core/snapshot.h"
#include "entry/recording_hooks.h"

#define SLOT saved(%rsp)
#define FLAGS saved + SLOT_FLAGS(%rsp)
#define ENTRY saved + SLOT_ENTRY(%rsp)
#define PC saved + 8(%rsp)
#define RULE(name) cwrap_hook_rules + RULES_##name(%rip)
#define THREAD %rsi
#define TOP %rdi
#define WORD %rcx
#define COUNTER %rdx /* filtered: what to add one to after the commit, or 0 */
#define NOW %r8      /* for members: the one reading of the clock, or 0 */
#define NEXT %r9     /* for members: the one after that at hand */
#define SIZE %r8     /* with values: how many bytes they have */
#define VALUES %r9   /* with values: where they are, or 0 */
#define SP %r10      /* with values: the stack pointer at the site */

    .set untimed, 0
    .set timed, 1
    .set filtered, 2

.macro SAVE_SCRATCH
    SAVE rax, rcx, rsi, rdi
    .set saved, 32
    .if kind != untimed || for_members
    SAVE rdx
    .set saved, 40
    .endif
    .if for_members
    SAVE r8, r9
    .set saved, 56
    .endif
.endm

.macro RESTORE_SCRATCH
    .if for_members
    JUST_POP r9, r8
    .endif
    .if kind != untimed || for_members
    JUST_POP rdx
    .endif
    JUST_POP rdi, rsi, rcx, rax
.endm

.macro SITE_SP offset, to
    .if with_values
    lea \offset(SP), \to
    .else
    lea \offset + saved + 16 + 8 * for_members(%rsp), \to
    .endif
.endm

.macro CHECK_SLOT unusual
    cmpw $SLOT_LOGGED, FLAGS
    jne \unusual
.endm

.macro FIND_THREAD hook
    mov cwrap_tls_offset(%rip), %rax
    test %rax, %rax
    jz \hook\()_in_library
    mov %fs:(%rax), THREAD
    test THREAD, THREAD
    jz \hook\()_unusual
\hook\()_has_thread:
.endm

/* The rest of FIND_THREAD, out of the common way. It leads on to where sequences are aborted. */
.macro RARE_WAYS hook
\hook\()_in_library:
    call cwrap_thread_by_id
    je \hook\()_has_thread
    jmp \hook\()_unusual
    SEQUENCE_SIGNATURE
\hook\()_unusual:
.endm

.macro FINISH hook, general
    .cfi_remember_state
    RESTORE_SCRATCH
    DROP (1 + for_members)
    ret
    .cfi_restore_state
    RARE_WAYS \hook
    RESTORE_SCRATCH
    jmp \general
.endm

/* Leaves the depth in TOP. */
.macro OPEN_SEQUENCE sequence, unusual
    SEQUENCE_PREPARE(THREAD, \sequence\()_descriptor(%rip), %rcx, %rax)
\sequence\()_start:
    /* The check comes first: a thread without rseq must not go on, and its generation is never the live one. */
    SEQUENCE_CHECK_GENERATION(THREAD, cwrap_live(%rip), %edi, \unusual)
    SEQUENCE_ARM(%rcx, %rax)
    SEQUENCE_FIND_WORD(THREAD, %rax)
    mov (%rax), WORD
    cmp THREAD_LIMIT(THREAD), %ecx
    jae \unusual
    mov WORD, TOP
    shr $32, TOP
.endm

.macro CHECK_VALUES unusual
    .if with_values
    test VALUES, VALUES
    jz \unusual
    lea 4 + COPY_UNIT(WORD, SIZE), %eax
    cmp THREAD_LIMIT(THREAD), %eax
    ja \unusual
    .endif
.endm

/* Copies them to an offset from %rdi, and counts them in the word. */
.macro COPY_VALUES offset
    xor %edx, %edx
5:  mov (VALUES, %rdx), %r11
    mov %r11, \offset(%rdi, %rdx)
    add $COPY_UNIT, %rdx
    cmp SIZE, %rdx
    jb 5b
    add SIZE, WORD
.endm

.macro CLOSE_SEQUENCE sequence, unusual
    SEQUENCE_FIND_WORD(THREAD, %rax)
    SEQUENCE_COMMIT(WORD, %rax)
\sequence\()_end:
    shr $32, WORD
    mov %ecx, THREAD_DEPTH(THREAD)
    SEQUENCE_DESCRIPTOR(\sequence\()_descriptor, \sequence\()_start, \sequence\()_end, \unusual)
.endm

/* Leaves the ticks since the last event in %rax, and the time in the frame that will be innermost. If a signal handler has
   had an event since the clock was read, they are too many. */
.macro TIME next, bits, unusual
    .if kind == filtered
    mov FRAME_TICK(TOP), %rax
    cmpb $0, RULE(TIMED)
    je 8f
    .endif
    .if for_members
    mov NOW, %rax
    test %rax, %rax
    jnz 8f
    .elseif kind == timed
    /* A site that directly follows the last one has its time, also if the two are not shared. */
    mov FRAME_TICK(TOP), %rax
    mov PC, %rdx
    cmp THREAD_NEXT_PC(THREAD), %rdx
    lea SITE_SIZE(%rdx), %rdx
    mov %rdx, THREAD_NEXT_PC(THREAD)
    je 8f
    .endif
    rdtsc
    shl $32, %rdx
    or %rdx, %rax
    .if for_members
    mov %rax, NOW
    .endif
8:  mov %rax, \next + FRAME_TICK(TOP)
    sub FRAME_TICK(TOP), %rax
    cmp $1 << \bits, %rax
    jae \unusual
.endm

/* A call that is not shown changes only the depth. */
.macro HIDE next, step
    mov FRAME_TICK(TOP), %rax
    mov %rax, \next + FRAME_TICK(TOP)
    add \step(%rip), WORD
.endm

/* Gives the new frame its state, and goes on only for a call that is shown. */
.macro FILTER commit, unusual
    .if with_values
    cmpb $0, RULE(SHOWS_ALL)
    jne 9f
    .endif
    mov FRAME_STATE(TOP), %eax
    and $~(IS_SHOWN | IS_QUIET | THROWN_BITS), %eax
    mov %eax, FRAME_SIZE + FRAME_STATE(TOP)
    xor %edx, %edx
    test $IN_UNDER, %al
    jnz 2f
    cmpb $0, RULE(NEEDS_UNDER)
    jne 3f
2:  mov SLOT, %eax
    mov %eax, %edx
    shr $FUNCTION_PAGE_BITS - 3, %eax
    and $~7, %eax
    add RULE(PAGES), %rax
    and $(1 << FUNCTION_PAGE_BITS) - 1, %edx
    imul RULE(FUNCTION_SIZE), %edx
    add (%rax), COUNTER
    mov FRAME_SIZE + FRAME_STATE(TOP), %eax
    test $IN_PRUNE, %al
    jnz 3f
    shr $DEPTH_SHIFT, %eax
    cmp RULE(DEPTH_LIMIT), %eax
    jb 4f
3:  mov SLOT, %eax
    mov %eax, FRAME_SIZE + FRAME_FUNCTION(TOP)
    HIDE FRAME_SIZE, .Ldeeper
    jmp \commit
4:  cmpq $0, FUNCTION_SKIPPED(COUNTER)
    jne \unusual
    addl $1 << DEPTH_SHIFT | IS_SHOWN, FRAME_SIZE + FRAME_STATE(TOP)
9:
.endm

/* As COUNT_BY does it. */
.macro COUNT_SKIPPED
    test COUNTER, COUNTER
    jz 7f
    mov RULE(IS_ALONE), %rax
    cmpb $0, (%rax)
    jne 6f
    lock incq FUNCTION_SKIPPED(COUNTER)
    jmp 7f
6:  incq FUNCTION_SKIPPED(COUNTER)
7:
.endm

.macro ENTER_CALL sequence, unusual
    OPEN_SEQUENCE \sequence, \unusual
    cmp THREAD_DEEPEST(THREAD), %edi
    jae \unusual
    shl $FRAME_SHIFT, TOP
    add THREAD_FRAMES(THREAD), TOP
    SITE_SP 0, %rax
    mov %rax, FRAME_SIZE + FRAME_SP(TOP)
    sub FRAME_SP(TOP), %rax
    add $NEAR, %rax
    cmp $NEAR, %rax
    ja \unusual
    mov PC, %rax
    mov %rax, FRAME_SIZE + FRAME_PC(TOP)
    jne 1f
    /* The same stack pointer: an inlined call, or one in the place of a call that was left. */
    cmp %ax, ENTRY
    je \unusual
    cmp %rax, FRAME_PC(TOP)
    je \unusual
1:
    .if kind == filtered
    FILTER \sequence\()_commit, \unusual
    .endif
    CHECK_VALUES \unusual
    .if kind == untimed
    mov SLOT, %eax
    mov %eax, FRAME_SIZE + FRAME_FUNCTION(TOP)
    shl $CALL_DELTA_BITS + 2, %eax
    or $CALL_TAG, %eax
    .else
    TIME FRAME_SIZE, CALL_DELTA_BITS, \unusual
    mov SLOT, %edx
    mov %edx, FRAME_SIZE + FRAME_FUNCTION(TOP)
    shl $CALL_DELTA_BITS + 2, %edx
    lea CALL_TAG(%rdx, %rax, 4), %eax
    .endif
    SEQUENCE_FIND_OUTPUT(THREAD, %ecx, %edi, %rdi)
    mov %eax, (%rdi)
    .if with_values
    COPY_VALUES 4
    .endif
    add .Lcall_step(%rip), WORD
    .if kind == filtered
    xor %edx, %edx
    .endif
\sequence\()_commit:
    CLOSE_SEQUENCE \sequence, \unusual
    .if kind == filtered
    COUNT_SKIPPED
    .endif
.endm

.macro EXIT_CALL sequence, unusual
    OPEN_SEQUENCE \sequence, \unusual
    shl $FRAME_SHIFT, TOP
    add THREAD_FRAMES(THREAD), TOP
    mov SLOT, %eax
    cmp %eax, FRAME_FUNCTION(TOP)
    jne \unusual
    testb $THROWN_BITS, FRAME_STATE(TOP)
    jnz \unusual
    SITE_SP NEAR, %rax
    sub FRAME_SP(TOP), %rax
    cmp $NEAR, %rax
    ja \unusual
    .if kind == filtered
    testb $IS_SHOWN, FRAME_STATE(TOP)
    jnz 1f
    HIDE -FRAME_SIZE, .Lshallower
    jmp \sequence\()_commit
1:
    .endif
    CHECK_VALUES \unusual
    .if kind == untimed
    mov $RETURN_TAG, %eax
    .else
    TIME -FRAME_SIZE, RETURN_DELTA_BITS, \unusual
    lea RETURN_TAG(%rax, %rax), %eax
    .endif
    SEQUENCE_FIND_OUTPUT(THREAD, %ecx, %edi, %rdi)
    .if with_values
    COPY_VALUES 0
    add SIZE, %rdi
    .endif
    mov %ax, (%rdi)
    add .Lreturn_step(%rip), WORD
\sequence\()_commit:
    CLOSE_SEQUENCE \sequence, \unusual
.endm

.macro SITE_HOOK name, event, general
    .set for_members, 0
    .balign 32
    HOOK \name, 1
    .set saved, 0
    CHECK_SLOT \general
    SAVE_SCRATCH
    FIND_THREAD .L\name
    \event .L\name, .L\name\()_unusual
    FINISH .L\name, \general
    END \name
.endm

/* Makes the stack look as a member's own site would, and keeps PC at the first that the general hook would have to handle. */
.macro MEMBERS_HOOK name
    .set for_members, 1
    HOOK \name, 0
    sub $16, %rsp
    .cfi_adjust_cfa_offset 16
    SAVE_SCRATCH
    FIND_FIRST_MEMBER (saved + 16)(%rsp), NEXT, %rax
    mov NEXT, PC
    FIND_THREAD .L\name
    SEQUENCE_CHECK_GENERATION(THREAD, cwrap_live(%rip), %edi, .L\name\()_unusual)
    xor %r8d, %r8d
    cmpb $SITE_ON, -SITE_SIZE(NEXT)
    jne .L\name\()_next
.L\name\()_member:
    mov NEXT, PC
    movslq -4(NEXT), %rdx
    add NEXT, %rdx
    movslq RECORD_SLOT(%rdx), %rax
    mov RECORD_SLOT + 4(%rdx, %rax), %rax
    mov %rax, SLOT
    CHECK_SLOT .L\name\()_unusual
    test $RECORD_EXIT % RECORD_ALIGNMENT, %dl
    jz .L\name\()_enter
    EXIT_CALL .L\name\()_exit, .L\name\()_unusual
    jmp .L\name\()_next
.L\name\()_enter:
    ENTER_CALL .L\name\()_enter, .L\name\()_unusual
.L\name\()_next:
    movzbl (NEXT), %eax
    add $SITE_SIZE, NEXT
    cmp $SITE_ON, %al
    je .L\name\()_member
    cmp $LIST_JUMP, %al
    jne .L\name\()_next
    FINISH .L\name, cwrap_hook_members_left
    END \name
.endm

/* A `recorder` of recording_hooks.h. */
.macro RECORDER name, event
    .set for_members, 0
    BEGIN \name
    SAVE rsi, rdi
    .set saved, 0
    mov %rdx, SP
    mov %rcx, VALUES
    FIND_THREAD .L\name
    movq $0, THREAD_NEXT_PC(THREAD)
    \event .L\name, .L\name\()_unusual
    mov $1, %eax
.L\name\()_return:
    .cfi_remember_state
    JUST_POP rdi, rsi
    ret
    .cfi_restore_state
    RARE_WAYS .L\name
    xor %eax, %eax
    jmp .L\name\()_return
    END \name
.endm

    .section .rodata
    .balign 8
/* What an event adds to the word: its size, and the change in depth. */
.Lcall_step:
    .long 4, 1
.Lreturn_step:
    .long 2, -1
.Ldeeper:
    .long 0, 1
.Lshallower:
    .long 0, -1

    .text
    .cfi_startproc
/* Finds THREAD as current_thread does in a library, and sets the zero flag if there is one. */
    BEGIN cwrap_thread_by_id
    mov cwrap_threads_by_id(%rip), THREAD
    cmp $1, THREAD
    jb 1f
    mov %fs:LIBC_THREAD_ID, %eax
    and $THREAD_IDS - 1, %eax
    mov (THREAD, %rax, 8), THREAD
    cmp $1, THREAD
    jb 1f
    mov %fs:0, %rax
    cmp %rax, THREAD_POINTER(THREAD)
1:  ret
    END cwrap_thread_by_id

    .set with_values, 0
    .irp each, untimed, timed, filtered
    .set kind, \each
    SITE_HOOK cwrap_hook_enter_\each, ENTER_CALL, cwrap_hook_enter
    SITE_HOOK cwrap_hook_exit_\each, EXIT_CALL, cwrap_hook_exit
    MEMBERS_HOOK cwrap_hook_members_\each
    .endr

    .set kind, filtered
    .set with_values, 1
    RECORDER cwrap_record_entry, ENTER_CALL
    RECORDER cwrap_record_exit, EXIT_CALL
    .cfi_endproc

    .section .note.GNU-stack, "", @progbits
