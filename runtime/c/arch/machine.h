/* Single instructions that C lacks, the system calls that differ, and facts about the kernel and glibc.
   Like each header in this folder, it stands for one of the same name in every processor's, and those define the same names. */
#ifdef __aarch64__
#include "arch/aarch64/machine.h"
#else
#include "arch/x86_64/machine.h"
#endif
