/* The instrumented functions of all modules, and the switching of their sites. All but function_of needs the lock. */
#ifndef CWRAP_FUNCTIONS_H
#define CWRAP_FUNCTIONS_H

#include "sites/module.h"
#include "sites/names.h"

enum traits {
    SHOWN = 1,      /* passes the filters, or its level is low enough */
    UNDER = 2,      /* only calls inside such a function count */
    PRUNE = 4,      /* nothing inside it is shown */
    FROM = 8,       /* its first call starts the trace, or ends a quiet spell */
    BREAK = 16,     /* one of its calls stops in the debugger */
    CAPTURED = 32,  /* values or addresses are captured at its sites */
    MEASURED = 128, /* the recorder acts on how long its calls take */
};

/* One module's record of a function. */
struct copy {
    struct copy *next;
    struct module *module;
    struct slot *slot;
    uint32_t first_site;
    uint32_t function;
};

/* A pattern that means a function by more than its short name. */
struct match {
    struct match *next;
    const char *pattern;
};

struct function {
    uint64_t skipped; /* calls that take a number, but are not in the trace, since the last that is */
    uint64_t calls;
    uint64_t calls_before_limit; /* those up to the end of the last quiet spell, which do not use up the limit */
    uint64_t quiet_calls;        /* those of all quiet spells, which the statistics leave out */
    uint64_t *counter;           /* its place in a counts chunk */
    uint64_t slow_after;         /* the ticks beyond which a call asks for a snapshot, or 0 */
    const char *symbol, *name, *file;
    struct copy *copies;
    struct match *matches;
    uint32_t id, name_size;
    uint32_t line;   /* of a lambda, or 0 */
    uint32_t header; /* a checksum, if it is static and stands for all its copies from that header */
    uint32_t open;   /* shown calls that have not ended; their exit sites must stay on */
    uint32_t chain;  /* the next function with the same hash */
    int level;
    uint8_t traits;
    bool local, is_weak; /* no other module has it; and yet other files call it by its symbol */
    bool is_library;     /* its sites stand around its calls */
    bool on;             /* its sites are switched on */
    bool wanted;         /* and new calls count */
    bool is_past_limit;
    bool is_undercounted;
};

/* Sites are chained by their index in the module, and 0 ends a chain. */
struct site {
    int32_t offset; /* from the module's note */
    uint32_t next : 31;
    uint32_t is_member : 1;
    struct stub_link stub;
};

struct module {
    struct module *next;
    const struct note *note; /* null once the module has ended: its memory may be gone */
    bool is_own;             /* this copy of the runtime is in it */
    const Elf64_Phdr *segments;
    size_t segment_count;
    uintptr_t bias, start, end;
    struct copy *copies;
    size_t copy_count;
    struct unpacker names;
    struct site *sites;
    size_t site_count;
    uint32_t library_sites;       /* the last of those, until they are read */
    uint32_t first_standing_site; /* control sites and those with lookup stubs, on whenever tracing is */
    uint32_t first_function, function_count;
    struct host *hosts; /* sorted when first needed */
    size_t host_count;
    const struct chunk *plan;
    char *captures; /* the recorder's index of the plan */
    size_t captures_size;
};

#define FUNCTIONS_PER_PAGE 4096

struct registry {
    struct module *modules;
    bool joins_copies; /* of a header's static function; not for the text log, where each has its own numbers */
    uint32_t count;    /* ids run from 1 to this */
    struct function *pages[4096];
};
extern HIDDEN struct registry cwrap_registry;

INLINE struct function *function_of(uint32_t id) {
    return &cwrap_registry.pages[id / FUNCTIONS_PER_PAGE][id % FUNCTIONS_PER_PAGE];
}
INLINE uint8_t *site_address(const struct module *module, uint32_t site) {
    return (uint8_t *)module->note + module->sites[site].offset;
}

#define EACH_FUNCTION(each) for (struct function *each = next_function(NULL); each; each = next_function(each))
#define EACH_MODULE(each) for (struct module *each = cwrap_registry.modules; each; each = each->next)

INLINE struct function *next_function(const struct function *function) {
    uint32_t id = function ? function->id + 1 : 1;
    if (id > cwrap_registry.count) return NULL;
    /* Within a page, the processor can go on without waiting for the id. */
    return function && id % FUNCTIONS_PER_PAGE ? (struct function *)function + 1 : function_of(id);
}

INLINE struct module *module_at(uintptr_t address) {
    EACH_MODULE(module)
        if (address >= module->start && address < module->end && module->note) return module;
    return NULL;
}

struct module *cwrap_register_module(const struct note *note, bool is_own);
/* Reads a module's calls of libraries, unless that has been done. Returns a stand-in module that has the functions that are
   new, or null. */
struct module *cwrap_register_library_calls(struct module *module);
void cwrap_forget_module(struct module *module);
/* Whether a loaded module has a traceable function of this name that is not static. */
bool cwrap_program_defines(const char *symbol);
/* The name is the symbol itself, or follows the symbol's NUL. */
struct function *cwrap_add_function(const char *symbol, const char *name, const char *file);

/* Walks a module's site table. */
struct table_cursor {
    const uint8_t *at, *end;
    uint8_t *address; /* of the entry's target, then of each of its sites */
    int kind;
    uint64_t sites_left;
    struct stub_cursor stubs;
};
struct table_cursor cwrap_table_of(const struct note *note);
bool cwrap_next_entry(struct table_cursor *cursor);
bool cwrap_next_site(struct table_cursor *cursor);

/* The function whose call a control site stands beside, or "" if its stub does not say. It needs no lock. */
const char *cwrap_callee_at(const struct registers *at);

/* A stretch of one function in gcc's output, with the sites of all that was inlined into it. */
struct host {
    uintptr_t first, last; /* the addresses after its first and last site */
    uint32_t number;       /* shared with its other stretches */
    bool is_start;
};
const struct host *cwrap_host_at(uintptr_t after_site);

/* Switching ends with cwrap_switching_done, which gives the code its protection back. */
bool cwrap_switch_function(struct function *function, bool on);
bool cwrap_switch_copy(const struct copy *copy, bool on);
void cwrap_switch_standing_sites(struct module *module, bool on);
bool cwrap_can_switch(void);
void cwrap_switching_done(void);

#endif
