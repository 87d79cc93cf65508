/* The loaded modules, and their functions by name. A program may define any of libc's functions itself, and its own may not
   work yet, so only reserved names are called here. dlsym will not do either: before glibc 2.34 it is in libdl, which few
   programs link, and it calls malloc. */
#ifndef CWRAP_SYMBOLS_H
#define CWRAP_SYMBOLS_H

#include <link.h>
#include <stdbool.h>

/* As getauxval. */
uintptr_t cwrap_auxiliary_value(unsigned long type);
struct dl_phdr_info cwrap_executable(void);
/* A function of the kernel's vDSO, or null. */
void *cwrap_find_kernel_function(const char *name);
/* A variable of the dynamic loader, or null. */
const void *cwrap_find_loader_variable(const char *name);

/* glibc's own, even if the program has one of that name. Null in a static program. */
void *cwrap_find_libc_function(const char *name);

/* The rest take the loader's lock, so the runtime's must not be held. They see the modules of the caller's namespace, which
   is the executable's unless dlmopen made another. */

/* As dl_iterate_phdr. */
void cwrap_each_loaded(int visit(struct dl_phdr_info *module, size_t size, void *state), void *state);
/* The first of that name in the order of loading, or null. */
void *cwrap_find_function(const char *name);
/* Takes dlopen's flags, and tells whether the library is loaded now. */
bool cwrap_open_library(const char *path, int flags);

#endif
