/* The runtime's own signal handlers. They stand only where the program has none. */
#ifndef CWRAP_HANDLERS_H
#define CWRAP_HANDLERS_H

#include <signal.h>
#include <stdint.h>

typedef void signal_handler(int signal, siginfo_t *details);

/* The handler runs with all signals blocked. `flags` are those of sigaction. */
void cwrap_catch_if_unhandled(int signal, signal_handler *handler, uint64_t flags);
void cwrap_stop_catching(int signal, signal_handler *handler);
/* Lets the signal do what it would have done without the handler, once that has returned. */
void cwrap_die_of(int signal, signal_handler *handler, siginfo_t *details);

#endif
