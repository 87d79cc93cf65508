/* Makes code writable for a while. A program may have changed the protection of its own code, as mocking libraries do, so each
   page gets back what it had, and not what its file says. All of this needs the lock. */
#ifndef CWRAP_PROTECTION_H
#define CWRAP_PROTECTION_H

#include "sites/functions.h"

bool cwrap_make_writable(const struct module *module, uintptr_t address);
void cwrap_restore_protection(void);

#endif
