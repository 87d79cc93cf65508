/* For assembly: the note that keeps branch protection on for a module. */
#ifdef __aarch64__
#include "arch/aarch64/marks.h"
#else
#include "arch/x86_64/marks.h"
#endif
