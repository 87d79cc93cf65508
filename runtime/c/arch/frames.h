/* What the kernel leaves for a signal handler, and what glibc leaves in a jmp_buf. */
#ifdef __aarch64__
#include "arch/aarch64/frames.h"
#else
#include "arch/x86_64/frames.h"
#endif
