/* struct registers: the program's registers at a site, and the event there. */
#ifdef __aarch64__
#include "arch/aarch64/registers.h"
#else
#include "arch/x86_64/registers.h"
#endif
