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

#include "processor.h"

extern __attribute__((weak)) const ptrdiff_t __rseq_offset;
extern __attribute__((weak)) const unsigned __rseq_size;

static __thread struct rseq own_area;
static volatile sig_atomic_t input_ended;
static void on_input(int signal) { input_ended = 1; }

int main(void) {
    struct rseq *area = &own_area;
    if (&__rseq_size && __rseq_size) area = (struct rseq *)(thread_pointer() + __rseq_offset);
    else if (syscall(SYS_rseq, area, 32, 0, SIGNATURE)) return 2;
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    signal(SIGIO, on_input);
    if (fcntl(0, F_SETOWN, getpid()) || fcntl(0, F_SETFL, O_ASYNC) || write(1, "\n", 1) != 1) return 2;
    while (!input_ended)
        if (!is_aborted(area)) return 1;
}
