/* The instructions of a site, and where it leads. */
#ifdef __aarch64__
#include "arch/aarch64/sites.h"
#else
#include "arch/x86_64/sites.h"
#endif
