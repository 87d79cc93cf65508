#include <linux/rseq.h>

#define SIGNATURE 0x53053053

static char *thread_pointer(void) {
    char *pointer;
    __asm__("mov %%fs:0, %0" : "=r"(pointer));
    return pointer;
}

static int is_aborted(struct rseq *area) {
    __asm__ goto(".pushsection .data.rel.ro.local, \"aw\"; .balign 32; 9: .quad 0, 1f, 2f - 1f, 3f; .popsection\n"
                 "lea 9b(%%rip), %%rax; mov %%rax, 8(%0)\n"
                 "1: cmpq $0, 8(%0); jne 1b\n"
                 "2: jmp 4f; .long %c1; 3: jmp %l[aborted]; 4:"
                 : : "r"(area), "i"(SIGNATURE) : "rax", "cc", "memory" : aborted);
    return 0;
aborted:
    return 1;
}

/* Keeps known values in all registers, the flags and the red zone. */
static int spin(void) {
    int sound;
    __asm__ volatile(
        "sub $256, %%rsp\n"
        ".set n, 1\n.irp r, rbx, rdx, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15\nmov $n, %%\\r\n.set n, n+1\n.endr\n"
        "mov $77, %%eax; movq %%rax, %%xmm7; mov %%rax, -8(%%rsp); mov %%rax, -128(%%rsp)\n"
        "mov $100000, %%ecx; stc; 1: jnc 2f; dec %%ecx; jnz 1b\n"
        ".set n, 1\n.irp r, rbx, rdx, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15\ncmp $n, %%\\r; jne 2f\n.set n, n+1\n.endr\n"
        "movq %%xmm7, %%rcx; cmp %%rax, %%rcx; jne 2f; cmp %%rax, -8(%%rsp); jne 2f; cmp %%rax, -128(%%rsp); je 3f\n"
        "2: xor %%eax, %%eax; 3: add $256, %%rsp"
        : "=a"(sound) : : "rbx", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "xmm7");
    return sound == 77;
}
