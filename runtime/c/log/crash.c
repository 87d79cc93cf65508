/* Only signals that mean a crash are caught. A program may look at how others are handled, and act on it. */
#include <signal.h>

#include "base/handlers.h"
#include "log/log.h"

#define SIGNAL_STACK (32 * 1024)

static const int crashes[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};

static void on_crash(int signal, siginfo_t *details) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (thread) {
        cwrap_log_close_window(true);
        cwrap_log_flush(thread);
        cwrap_end_slow_path(&slow);
    }
    cwrap_die_of(signal, on_crash, details);
}

/* A handler for a stack overflow needs a stack. */
static void lend_signal_stack(struct thread *thread) {
    struct log_thread *log = log_of(thread);
    stack_t own = {0};
    SYSCALL(sigaltstack, 0, &own);
    if (!(own.ss_flags & SS_DISABLE)) return;
    if (!log->signal_stack) log->signal_stack = cwrap_allocate(SIGNAL_STACK);
    stack_t lent = {.ss_sp = log->signal_stack, .ss_size = SIGNAL_STACK};
    if (lent.ss_sp) SYSCALL(sigaltstack, &lent);
}

void cwrap_catch_crashes(struct thread *thread) {
    static bool is_catching;
    if (!EXCHANGE(log_of(thread)->catches_crashes, true)) lend_signal_stack(thread);
    if (EXCHANGE(is_catching, true)) return;
    for (size_t i = 0; i < COUNT(crashes); i++) cwrap_catch_if_unhandled(crashes[i], on_crash, SA_ONSTACK);
}

void cwrap_stop_catching_crashes(void) {
    for (size_t i = 0; i < COUNT(crashes); i++) cwrap_stop_catching(crashes[i], on_crash);
}
