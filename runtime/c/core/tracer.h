/* What is being traced, and where it goes. Functions here need the lock, with signals blocked. */
#ifndef CWRAP_TRACER_H
#define CWRAP_TRACER_H

#include "core/settings.h"
#include "core/thread.h"
#include "sites/functions.h"

#define NO_LIMIT (1ull << 62)

struct tracer {
    bool running, failed;
    bool has_intruder;           /* a child of clone has been found to use the state of its parent's thread */
    const struct output *output; /* null until tracing first starts */
    uint32_t run;                /* changes when tracing starts or stops */
    bool is_paused;              /* calls are followed and numbered, but not recorded */
    uint32_t forks;              /* changes in a forked child */

    bool numbers;          /* calls are counted here, and not left for a reader to count */
    bool explicit_numbers; /* the trace lacks some calls, so a reader could not */
    bool counts_skipped;   /* or it tells a reader how many it lacks */
    bool counts_past_limit;
    bool counts_open;      /* functions may be switched off while the program runs */
    bool shows_all;        /* of the functions that are on, so a stack holds shown calls only */
    bool needs_no_stack;   /* the same, for counts */
    bool only_counts;      /* a shown call adds to its function's counter, and is not written */
    bool marks_exceptions; /* the output tells which calls they leave */
    bool measures;         /* some functions may be MEASURED */
    bool locks_slow_path;  /* the output needs one thread at a time there */
    uint64_t limit;
    uint32_t depth_limit;

    bool needs_under, was_under;
    bool waiting;              /* for a FROM function */
    bool tracks_while_waiting; /* calls are numbered and kept on the stack meanwhile */
    bool has_trigger;          /* the next FROM or UNDER call changes what is switched on */
    uint32_t quiet_spells;
    int verbosity;

    uint64_t break_number;
    int *(*cor_id_address)(void);
    void (*hold)(void); /* if set, a thread calls it before its slow path, and may have to wait there */
};
extern HIDDEN struct tracer cwrap_tracer;

void cwrap_stop(void);
/* Stops, and keeps the program's own requests from starting the log again. */
void cwrap_give_up(void);
/* Notes in the output what has happened to it, by the flags of a trace's header. True the first time. */
bool cwrap_mark_output(uint32_t flags);
/* Gives up, and says so: `cause` is a flag of a trace's header, and `reason` the same in words. */
void cwrap_stop_early(uint32_t cause, const char *reason);
void cwrap_stop_for_clone(void);
/* Works out a function's traits. */
void cwrap_classify(struct function *function);
/* Works out each function's traits again, and switches it to match. */
void cwrap_reconsider_all(void);
void cwrap_reconsider(struct function *function);
void cwrap_fire_trigger(const struct function *function);
void cwrap_wait_for(const char *name);

/* Sends every thread through its slow path once. */
void cwrap_next_generation(void);
/* The same, and returns only once no thread can still commit. False if the kernel cannot promise that. */
bool cwrap_halt_fast_paths(void);
bool cwrap_can_halt_fast_paths(void);

/* Blocks signals and takes the lock, first catching up if the process has forked. */
uint64_t cwrap_begin_critical_section(void);
void cwrap_end_critical_section(uint64_t mask);
void cwrap_notice_fork(void);
/* Does to cwrap_live what the kernel should have, if this is another process. It must not share its parent's memory. */
bool cwrap_wipe_if_forked(void);

/* filter.c */
uint8_t cwrap_filter_traits(const struct function *function);
void cwrap_add_match(struct function *function, struct span pattern);
bool cwrap_names_function(struct span pattern, const struct function *function);

/* break.c */
void cwrap_break_read_setting(void);
bool cwrap_breaks_in(const struct function *function);
void cwrap_report_missed_break(void);
/* Leaves the thread to a debugger, at the site. If none is there, stops the process until one might be. Returns if none is. */
void cwrap_break(struct thread *thread, const struct registers *at, const struct function *function);
/* Returns the member at which a thread goes on in a list: `first`, unless a debugger has held it there. */
const uint8_t *cwrap_resume_members(const uint8_t *first, uint64_t sp);

#endif
