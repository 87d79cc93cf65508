/* Starts the threads of an attached process with the calls that they have open. All functions need the lock. */
#ifndef CWRAP_OPEN_CALLS_H
#define CWRAP_OPEN_CALLS_H

#include <stdint.h>

/* From now on, each thread waits at its first event. It comes before tracing starts. */
void cwrap_hold_threads(void);
/* Switches on what is otherwise off until the first call for --under, since one may be open. It comes after the start. */
void cwrap_expect_open_calls(void);
/* Gives the threads the calls in the chunk at this offset, if it is not 0, and lets them go. Returns a RESULT_, which is
   busy until that is done. */
long cwrap_release_threads(uint64_t offset);

#endif
