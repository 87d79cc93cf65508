/* run_sequence: the restartable sequence for an event that was worked out in C. */
#ifdef __aarch64__
#include "arch/aarch64/entry/commit.h"
#else
#include "arch/x86_64/entry/commit.h"
#endif
