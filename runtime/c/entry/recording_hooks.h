/* The recording hooks as C sees them, and what they need to know of a recording. */
#ifndef CWRAP_RECORDING_HOOKS_H
#define CWRAP_RECORDING_HOOKS_H

#define RULES_PAGES 0
#define RULES_IS_ALONE 8
#define RULES_FUNCTION_SIZE 16
#define RULES_DEPTH_LIMIT 20
#define RULES_NEEDS_UNDER 24
#define RULES_TIMED 25
#define RULES_SHOWS_ALL 26

#define FUNCTION_SKIPPED 0
#define FUNCTION_PAGE_BITS 12

#ifndef __ASSEMBLER__
#include "sites/functions.h"

struct hook_rules {
    struct function **pages;
    const char *is_alone; /* whether the process has one thread */
    uint32_t function_size, depth_limit;
    bool needs_under, timed, shows_all;
    bool apply; /* the recording hooks can serve this recording */
};
extern HIDDEN struct hook_rules cwrap_hook_rules;

_Static_assert(offsetof(struct hook_rules, pages) == RULES_PAGES && offsetof(struct hook_rules, is_alone) == RULES_IS_ALONE &&
                   offsetof(struct hook_rules, function_size) == RULES_FUNCTION_SIZE &&
                   offsetof(struct hook_rules, depth_limit) == RULES_DEPTH_LIMIT &&
                   offsetof(struct hook_rules, needs_under) == RULES_NEEDS_UNDER &&
                   offsetof(struct hook_rules, timed) == RULES_TIMED && offsetof(struct hook_rules, shows_all) == RULES_SHOWS_ALL,
               "the hooks' view of the rules");
_Static_assert(offsetof(struct function, skipped) == FUNCTION_SKIPPED && FUNCTIONS_PER_PAGE == 1 << FUNCTION_PAGE_BITS,
               "the hooks' view of a function");

/* Does what a recording hook does, and adds an operation with the call's values, which may be empty. Without one, it handles
   only a call that is not shown. Returns false, with nothing changed, for whatever is unusual. */
typedef bool recorder(struct slot slot, uint64_t pc, uint64_t sp, const char *values, size_t size);
extern HIDDEN recorder cwrap_record_entry, cwrap_record_exit;
#endif

#endif
