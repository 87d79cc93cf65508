#ifdef __aarch64__
#include "aarch64.h"
#else
#include "x86_64.h"
#endif
