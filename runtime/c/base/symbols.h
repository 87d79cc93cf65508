/* Functions of the loaded libraries, by name. dlsym will not do: before glibc 2.34 it is in libdl, which few programs
   link, and it calls malloc. These take the loader's lock, so the runtime's must not be held. */
#ifndef CWRAP_SYMBOLS_H
#define CWRAP_SYMBOLS_H

#include <stdbool.h>

/* The first of that name in the order of loading, or null. */
void *cwrap_find_function(const char *name);
/* Takes dlopen's flags, and tells whether the library is loaded now. */
bool cwrap_open_library(const char *path, int flags);

#endif
