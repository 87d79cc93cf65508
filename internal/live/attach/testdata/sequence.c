/* Spins inside a restartable sequence until its standard input ends. The kernel disarms a sequence only when it
   aborts it, or finds the thread outside. So the program fails if it is ever inside and disarmed. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/rseq.h>
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SIGNATURE 0x53053053

extern __attribute__((weak)) const ptrdiff_t __rseq_offset;
extern __attribute__((weak)) const unsigned __rseq_size;

static __thread struct rseq own_area;
static volatile sig_atomic_t input_ended;
static void on_input(int signal) { input_ended = 1; }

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

int main(void) {
    struct rseq *area = &own_area;
    char *thread_pointer;
    __asm__("mov %%fs:0, %0" : "=r"(thread_pointer));
    if (&__rseq_size && __rseq_size) area = (struct rseq *)(thread_pointer + __rseq_offset);
    else if (syscall(SYS_rseq, area, 32, 0, SIGNATURE)) return 2;
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    signal(SIGIO, on_input);
    if (fcntl(0, F_SETOWN, getpid()) || fcntl(0, F_SETFL, O_ASYNC) || write(1, "\n", 1) != 1) return 2;
    while (!input_ended)
        if (!is_aborted(area)) return 1;
}
