#include "base/thread_key.h"

#include <pthread.h>

#include "base/symbols.h"
#include "base/system.h"

/* Before glibc 2.34 these are in libpthread, which a program without threads does not link.
   Whatever has pthread_create has all three, even in a static link. */
#pragma weak pthread_key_create
#pragma weak pthread_key_delete
#pragma weak pthread_setspecific

struct key_functions {
    typeof(pthread_key_create) *create;
    typeof(pthread_key_delete) *destroy;
    typeof(pthread_setspecific) *set;
};

static struct key_functions functions;
static pthread_key_t key;
static bool has_key;

static bool are_complete(const struct key_functions *found) { return found->create && found->destroy && found->set; }

/* A plug-in may have brought libpthread since the program started. The first thread does not look: it may be
   in the middle of loading it, and its own end is usually the process's. */
static bool find_functions(struct key_functions *found) {
    *found = (struct key_functions){pthread_key_create, pthread_key_delete, pthread_setspecific};
    if (!are_complete(found) && SYSCALL(gettid) != SYSCALL(getpid)) {
        found->create = cwrap_find_function("pthread_key_create");
        found->destroy = cwrap_find_function("pthread_key_delete");
        found->set = cwrap_find_function("pthread_setspecific");
    }
    return are_complete(found);
}

bool cwrap_make_thread_key(void (*on_end)(void *value)) {
    struct key_functions found;
    if (!LOAD(has_key) && find_functions(&found)) {
        cwrap_lock();
        if (!has_key) {
            functions = found;
            STORE(has_key, functions.create(&key, on_end) == 0);
        }
        cwrap_unlock();
    }
    return LOAD(has_key);
}

void cwrap_set_thread_key(void *value) { functions.set(key, value); }

void cwrap_delete_thread_key(void) {
    if (EXCHANGE(has_key, false)) functions.destroy(key);
}
