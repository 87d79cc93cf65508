/* The text log. Functions that take a thread run on its slow path. */
#ifndef CWRAP_LOG_H
#define CWRAP_LOG_H

#include "base/trace_format.h"
#include "core/output.h"

#define PREFIX_ROOM 32

extern HIDDEN struct output cwrap_log_output;

struct log_thread {
    uint32_t prefix_size, indent_base;
    char prefix[PREFIX_ROOM]; /* how its lines start: the thread and the stack */
    bool holds_text, has_result, catches_crashes;
    struct text line;                      /* the one being written */
    struct text parameters, notes, result; /* held back for a curt line */
    uint64_t entry_time;                   /* of the call whose line is pending */
    void *signal_stack;
};

struct log_stack {
    uint32_t indent_base, quiet_spells;
    uint64_t first_sp;
};

_Static_assert(sizeof(struct log_thread) <= sizeof((struct thread *)0)->log_state, "the log's room in a thread");
_Static_assert(sizeof(struct log_stack) <= sizeof((struct stack *)0)->output_state, "the log's room in a stack");

INLINE struct log_thread *log_of(const struct thread *thread) { return (struct log_thread *)thread->log_state; }
INLINE struct log_stack *log_stack_of(const struct stack *stack) { return (struct log_stack *)stack->output_state; }

/* log.c: lines */
void cwrap_fill_log_output(void);
/* For a call that is about to be pushed, and one that is about to be popped. */
void cwrap_log_enter(struct thread *thread, const struct frame *frame);
void cwrap_log_exit(struct thread *thread, bool was_unwound);
/* `stray` is the message's function if the innermost shown call is not of it. */
void cwrap_log_write_message(struct thread *thread, int kind, struct span text, const struct function *stray);
void cwrap_log_flush(struct thread *thread);

/* Line numbers must be written in order, and at the end one thread writes the held lines of all. */
INLINE bool log_needs_lock(void) { return cwrap_settings.curt || cwrap_settings.num; }

/* log_file.c: where they go */
bool cwrap_log_open(void);
void cwrap_log_close(void);
void cwrap_log_after_fork(void);
void cwrap_log_write(struct thread *thread, const char *lines, size_t size);
bool cwrap_log_shares_stdout(void);
uint64_t cwrap_log_age(void);
/* Leaves the file without padding. After `for_good` no window opens again. */
void cwrap_log_close_window(bool for_good);
uint32_t cwrap_log_window_limit(const struct thread *thread);

/* levels.c */
uint8_t cwrap_level_traits(const struct function *function);
void cwrap_apply_past_clauses(struct function *function);
/* Reports each clause in the log unless thread is null. `source` names the clauses in warnings. */
void cwrap_apply_clauses(struct thread *thread, const char *source, const char *clauses);

/* log_blocks.c: the runtime's own calls in the log */
void cwrap_add_own_functions(void);
void cwrap_block_banner(struct thread *thread);
void cwrap_block_verbosity_set(struct thread *thread, const char *source, const char *clauses);
void cwrap_block_quiet_until(struct thread *thread, const char *name);
void cwrap_block_stats(struct thread *thread);
void cwrap_block_show(struct thread *thread);
/* Of printf's conversions, the format may have only %s and %lu. */
__attribute__((format(printf, 3, 4))) void cwrap_log_write_format(struct thread *thread, int kind, const char *format, ...);

/* crash.c: lets a crash write held lines and trim padding, where the program has no handler of its own */
void cwrap_catch_crashes(struct thread *thread);
void cwrap_stop_catching_crashes(void);

/* unwind.c: CWRAP_LOG_UNWIND */
void cwrap_load_unwinder(void);
void cwrap_check_unwinding(struct thread *thread);

#endif
