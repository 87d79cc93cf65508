/* The processor's vector state and counter, and the trap of --break. */
#ifdef __aarch64__
#include "arch/aarch64/cpu.h"
#else
#include "arch/x86_64/cpu.h"
#endif
