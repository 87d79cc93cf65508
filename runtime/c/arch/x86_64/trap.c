#include <signal.h>
#include <ucontext.h>

#include "arch/x86_64/cpu.h"
#include "base/text.h"

/* An int3 here would leave the debugger in the runtime. Instead its signal is raised while blocked, and sigreturn
   restores the program's registers and unblocks it in one step. */
void cwrap_trap_in_program(struct vector_state *vectors, const struct registers *at, uint64_t mask) {
    enum { USER_SEGMENTS = 0x33 | 0x2bull << 48 };
    ucontext_t context;
    zero_bytes(&context, sizeof context);
    greg_t *to = context.uc_mcontext.gregs;
    to[REG_RAX] = at->rax, to[REG_RBX] = at->rbx, to[REG_RCX] = at->rcx, to[REG_RDX] = at->rdx;
    to[REG_RSI] = at->rsi, to[REG_RDI] = at->rdi, to[REG_RBP] = at->rbp, to[REG_RSP] = at->sp;
    put_bytes((char *)&to[REG_R8], &at->r8, 8 * sizeof at->r8);
    to[REG_RIP] = at->pc;
    to[REG_CSGSFS] = USER_SEGMENTS;
    cwrap_save_vectors(vectors);
    cwrap_mark_vectors_for_kernel(vectors);
    context.uc_mcontext.fpregs = (fpregset_t)vectors;
    context.uc_sigmask.__val[0] = mask;
    SYSCALL(sigaltstack, 0, &context.uc_stack);
    SYSCALL(tgkill, SYSCALL(getpid), SYSCALL(gettid), SIGTRAP);
    __asm__ volatile("mov %0, %%rsp; syscall" : : "r"(&context), "a"(SYS_rt_sigreturn) : "memory");
    __builtin_unreachable();
}
