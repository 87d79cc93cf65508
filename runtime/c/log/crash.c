/* Only signals that mean a crash are caught. A program may look at how others are handled, and act on it. */
#include <signal.h>

#include "log/log.h"

#define SIGNAL_STACK (32 * 1024)
#define HAS_RESTORER 0x04000000

extern HIDDEN void cwrap_return_from_signal(void);

static const int crashes[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};

static void replace_handler(int signal, void *expected, struct signal_action action) {
    struct signal_action before = {0};
    SYSCALL(rt_sigaction, signal, 0, &before, sizeof before.mask);
    if (before.handler == expected) SYSCALL(rt_sigaction, signal, &action, 0, sizeof action.mask);
}

static void on_crash(int signal, siginfo_t *details) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (thread) {
        cwrap_log_close_window(true);
        cwrap_log_flush(thread);
        cwrap_end_slow_path(&slow);
    }
    /* It arrives once this handler has returned, so a core dump shows the crash itself. */
    struct signal_action usual = {.handler = SIG_DFL}, before = {0};
    SYSCALL(rt_sigaction, signal, &usual, &before, sizeof usual.mask);
    bool has_details = before.handler == on_crash && before.flags & SA_SIGINFO;
    if (!has_details || SYSCALL(rt_tgsigqueueinfo, SYSCALL(getpid), SYSCALL(gettid), signal, details) < 0)
        SYSCALL(tgkill, SYSCALL(getpid), SYSCALL(gettid), signal);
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
    struct signal_action action = {on_crash, SA_SIGINFO | SA_ONSTACK | HAS_RESTORER, cwrap_return_from_signal, ~0ull};
    if (!EXCHANGE(log_of(thread)->catches_crashes, true)) lend_signal_stack(thread);
    if (EXCHANGE(is_catching, true)) return;
    for (size_t i = 0; i < COUNT(crashes); i++) replace_handler(crashes[i], SIG_DFL, action);
}

void cwrap_stop_catching_crashes(void) {
    for (size_t i = 0; i < COUNT(crashes); i++) replace_handler(crashes[i], on_crash, (struct signal_action){.handler = SIG_DFL});
}
