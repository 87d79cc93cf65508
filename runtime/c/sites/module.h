/* How the copies of the runtime in one process work together. Modules built by different releases meet
   here, so these two structures only ever grow at their ends. */
#ifndef CWRAP_MODULE_H
#define CWRAP_MODULE_H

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

extern HIDDEN const struct note cwrap_note;
extern HIDDEN struct cwrap_module cwrap_module;
extern HIDDEN const struct services cwrap_services;

INLINE struct cwrap_module *module_of(const struct note *note) { return follow_offset(&note->module); }

/* The active runtime's services. If there is none yet, this module's copy becomes it. */
const struct services *cwrap_elect(void);
/* Makes this copy the active runtime of a module. Signals must be blocked. */
void cwrap_adopt(const struct note *note);
/* Starts what the environment asks for. */
void cwrap_start_from_environment(char **environment);
extern HIDDEN bool cwrap_is_permanent; /* this module is the executable, or cannot be unloaded any more */
extern HIDDEN uintptr_t cwrap_first_stack; /* an address at the top of the first thread's stack */

/* Returns the content of a module's note of this owner and type, or null. */
const void *cwrap_find_note(const Elf64_Phdr *segments, size_t count, uintptr_t bias, const char *owner, uint32_t type,
                            size_t *size);

#endif
