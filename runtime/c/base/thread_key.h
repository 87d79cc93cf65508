/* The pthread key whose destructor tells of a thread's end. */
#ifndef CWRAP_THREAD_KEY_H
#define CWRAP_THREAD_KEY_H

#include <stdbool.h>

/* Makes the key unless it is there. It fails in a process that cannot start threads. */
bool cwrap_make_thread_key(void (*on_end)(void *value));
/* For a key that has been made. It may call malloc. */
void cwrap_set_thread_key(void *value);
void cwrap_delete_thread_key(void);

#endif
