/* What a seccomp filter would do to the runtime. */
#ifndef CWRAP_SECCOMP_H
#define CWRAP_SECCOMP_H

#include <linux/filter.h>

/* Names one of the runtime's system calls that the filter may punish, or fail where the runtime cannot do without it.
   Null if there is none. */
const char *cwrap_call_forbidden_by(const struct sock_fprog *filter);

#endif
