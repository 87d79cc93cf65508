/* Goes back to the program through a signal frame of the runtime's own making. */
#include <signal.h>
#include <ucontext.h>

#include "arch/aarch64/cpu.h"
#include "base/text.h"

/* The kernel's struct rt_sigframe. */
struct signal_frame {
    siginfo_t details;
    uint64_t flags, link;
    stack_t signal_stack;
    uint64_t mask, unused[16], fault_address;
    uint64_t registers[34]; /* a struct user_pt_regs */
    struct vector_state vectors;
};
_Static_assert(offsetof(struct signal_frame, mask) == SIGNAL_FRAME_MASK &&
                   offsetof(struct signal_frame, vectors) == SIGNAL_FRAME_HEAD &&
                   SIGNAL_FRAME_HEAD == sizeof(siginfo_t) + offsetof(ucontext_t, uc_mcontext.__reserved),
               "the kernel's view of a signal frame");

/* The record for SVE may not fit in the room that a frame has for records, so it always follows as an extra. */
static void mark_for_kernel(struct vector_state *state) {
    enum { FIXED = 0x46508001, EXTRA = 0x45585401, SCALABLE = 0x53564501, END_SIZE = 16 };
    state->fixed = (struct signal_record){FIXED, offsetof(struct vector_state, extra)};
    zero_bytes(&state->extra, (char *)&state->scalable - (char *)&state->extra);
    if (!state->length) return;
    uint32_t size = ROUND_UP(state->z_and_p - (uint8_t *)&state->scalable + 32 * state->length + 17 * state->length / 8, 16);
    state->extra = (struct signal_record){EXTRA, (char *)&state->scalable - (char *)&state->extra - END_SIZE};
    state->extra_start = &state->scalable;
    state->extra_size = size + END_SIZE;
    state->scalable = (struct signal_record){SCALABLE, size};
    state->unused = 0;
    zero_bytes((char *)&state->scalable + size, END_SIZE);
}

/* Fills in all but the mask, with the vectors as they are now. It makes no system call. */
void cwrap_fill_signal_frame(struct signal_frame *frame, const uint64_t *registers) {
    zero_bytes(frame, SIGNAL_FRAME_HEAD);
    frame->signal_stack.ss_flags = -1; /* the kernel passes over what is not valid, and so keeps the thread's signal stack */
    put_bytes((char *)frame->registers, registers, sizeof frame->registers);
    cwrap_save_vectors(&frame->vectors);
    mark_for_kernel(&frame->vectors);
}

/* A brk here would leave the debugger in the runtime. Instead its signal is raised while blocked, and sigreturn
   restores the program's registers and unblocks it in one step. */
void cwrap_trap_in_program(UNUSED struct vector_state *vectors, const struct registers *at, uint64_t mask) {
    char room[SIGNAL_FRAME_HEAD + cwrap_vectors_size()] __attribute__((aligned(16)));
    struct signal_frame *frame = (struct signal_frame *)room;
    cwrap_fill_signal_frame(frame, at->x);
    frame->mask = mask;
    SYSCALL(tgkill, SYSCALL(getpid), SYSCALL(gettid), SIGTRAP);
    __asm__ volatile("mov sp, %0; mov x8, %1; svc #0" : : "r"(frame), "i"(SYS_rt_sigreturn) : "x8", "memory");
    __builtin_unreachable();
}
