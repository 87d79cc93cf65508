/* How the copies of the runtime in one process work together. Modules built by different releases meet
   here, so these two structures only ever grow at their ends. */
#ifndef CWRAP_MODULE_H
#define CWRAP_MODULE_H

#include "arch/sites.h"
#include "base/layout.h"
#include "base/text.h"

/* What the active runtime does for every module. */
struct services {
    size_t size;
    void (*join)(const struct note *note);
    void (*leave)(const struct note *note);
    int (*wants)(const void *record);
    void (*message)(const void *record, int kind, const char *text, size_t size);
    char *(*scratch)(size_t size);
    void (*verbosity_set)(const char *clauses);
    void (*verbosity_changed)(int verbosity);
    void (*quiet_until)(const char *name);
    void (*stats)(void);
    long (*control)(long request, const char *settings);
    void (*pause)(bool is_paused);
    void (*snapshot)(const char *why);
};

struct cwrap_module {
    size_t size;
    const struct services *services; /* null until a runtime is active */
    bool started;                    /* until then the module may not be relocated; false again at its end */
    const Elf64_Ehdr *elf;
    int *verbosity, *on_valgrind;
    int *(*cor_id_address)(void);
    const char *counting; /* not null if the module calls cwrap_log_stats */
};

INLINE struct cwrap_module *module_of(const struct note *note) { return follow_offset(&note->module); }

#endif
