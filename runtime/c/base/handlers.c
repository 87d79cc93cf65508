#include "base/handlers.h"

#include <errno.h>

#include "base/system.h"

#define HAS_RESTORER 0x04000000

extern HIDDEN void cwrap_return_from_signal(void);

static void replace_handler(int signal, void *expected, struct signal_action action) {
    struct signal_action before = {0};
    SYSCALL(rt_sigaction, signal, 0, &before, sizeof before.mask);
    if (before.handler == expected) SYSCALL(rt_sigaction, signal, &action, 0, sizeof action.mask);
}

void cwrap_catch_if_unhandled(int signal, signal_handler *handler, uint64_t flags) {
    struct signal_action action = {handler, flags | SA_SIGINFO | HAS_RESTORER, cwrap_return_from_signal, ~0ull};
    replace_handler(signal, SIG_DFL, action);
}

void cwrap_stop_catching(int signal, signal_handler *handler) {
    replace_handler(signal, handler, (struct signal_action){.handler = SIG_DFL});
}

/* The signal arrives once the handler has returned, so a core dump shows the crash itself. */
void cwrap_die_of(int signal, signal_handler *handler, siginfo_t *details) {
    struct signal_action usual = {.handler = SIG_DFL}, before = {0};
    SYSCALL(rt_sigaction, signal, &usual, &before, sizeof usual.mask);
    /* qemu-user takes a queued fault for one of its own, and aborts. */
    bool has_details = before.handler == handler && before.flags & SA_SIGINFO && !is_on_qemu();
    if (!has_details || SYSCALL(rt_tgsigqueueinfo, SYSCALL(getpid), SYSCALL(gettid), signal, details) < 0)
        SYSCALL(tgkill, SYSCALL(getpid), SYSCALL(gettid), signal);
}
