/* The text log. Functions that take a thread run on its slow path. */
#ifndef CWRAP_LOG_H
#define CWRAP_LOG_H

#include "core/thread.h"
#include "core/tracer.h"

/* log.c: lines */
/* For a call that is about to be pushed, and one that is about to be popped. */
void cwrap_log_enter(struct thread *thread, const struct frame *frame);
void cwrap_log_exit(struct thread *thread, bool was_unwound);
/* `stray` is the message's function if the innermost shown call is not of it. */
void cwrap_log_write_message(struct thread *thread, int kind, struct span text, const struct function *stray);
/* Writes what a curt log is holding back. */
void cwrap_log_flush_held(struct thread *thread);
void cwrap_log_drop_held(struct thread *thread);
void cwrap_log_flush(struct thread *thread);
void cwrap_log_start_thread(struct thread *thread);
void cwrap_log_end_slow_path(struct thread *thread);

/* Line numbers must be written in order, and at the end one thread writes the held lines of all. */
INLINE bool cwrap_log_needs_lock(void) { return cwrap_settings.curt || cwrap_settings.num; }
/* Whether a line depends on more than the call. */
INLINE bool lines_need_slow_path(void) {
    return cwrap_settings.num || cwrap_settings.stack_ptr || cwrap_settings.timestamp || cwrap_settings.unwind;
}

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
#define LOG_MESSAGE(thread, kind, ...) cwrap_log_write_parts(thread, kind, (const char *[]){__VA_ARGS__, NULL})
void cwrap_log_write_parts(struct thread *thread, int kind, const char *const *parts);

/* stdout.c: writes out what the program has buffered, so that it comes before our next line */
void cwrap_flush_stdout(struct thread *thread);

/* crash.c: lets a crash write held lines and trim padding, where the program has no handler of its own */
void cwrap_catch_crashes(struct thread *thread);
void cwrap_stop_catching_crashes(void);

/* unwind.c: CWRAP_LOG_UNWIND */
void cwrap_load_unwinder(void);
void cwrap_check_unwinding(struct thread *thread);

#endif
