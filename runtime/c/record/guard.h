/* On a copy-on-write file system, any write to a mapped file may find the disk full, and raise SIGBUS. The guard catches that,
   and puts a private copy in the mapping's place. Asking btrfs to write in place is no cure: when it is full, each store then
   waits for the disk. */
#ifndef CWRAP_GUARD_H
#define CWRAP_GUARD_H

#include <stddef.h>

/* `on_loss` is called from the handler, with the mapping that no longer reaches the file. */
void cwrap_start_guarding(void (*on_loss)(const void *mapping));
void cwrap_stop_guarding(void);
/* Notes the size of the mapping at an address, which is 0 once it is gone. It does nothing unless the guard has started. */
void cwrap_guard(void *mapping, size_t size);

#endif
