#include "entry/lifetime.h"

#include <dlfcn.h>
#include <errno.h>
#include <unistd.h>

#include "base/symbols.h"
#include "base/thread_key.h"
#include "core/stack.h"
#include "entry/tracing.h"
#include "log/log.h"
#include "record/trace.h"

#pragma weak dladdr

extern HIDDEN __attribute__((weak)) void *__dso_handle;
int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void), void *module);

static struct module *registered(const struct note *note) {
    EACH_MODULE(module)
        if (module->note == note) return module;
    return NULL;
}

static size_t living_modules(void) {
    size_t count = 0;
    EACH_MODULE(module) count += module->note != NULL;
    return count;
}

void cwrap_adopt(const struct note *note) {
    uint64_t mask = cwrap_begin_critical_section();
    struct module *module = registered(note) ? NULL : cwrap_register_module(note, note == &cwrap_note);
    cwrap_fill_services();
    STORE(module_of(note)->services, &cwrap_services);
    if (module && cwrap_tracer.running) cwrap_activate(module);
    cwrap_end_critical_section(mask);
}

static void before_fork(void) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (!thread) return;
    CALL_OUTPUT(flush, thread);
    if (cwrap_output_kind == TO_TRACE) cwrap_trace_fork(thread);
    cwrap_end_slow_path(&slow);
}

/* The forking thread has a new id in the child, but its old thread pointer. */
static uint32_t number_given_to_child(void) {
    for (struct thread *thread = cwrap_threads; thread; thread = thread->next)
        if (thread->pointer == thread_pointer() && lane_of(thread)->child_process)
            return EXCHANGE(lane_of(thread)->child_process, 0);
    return 0;
}

static void in_parent(void) {
    struct thread *thread = current_thread();
    if (thread) lane_of(thread)->child_process = 0;
}

/* The kernel wipes cwrap_live in any child. This covers kernels that cannot, and claims the output before the parent can end. */
static void in_child(void) {
    if (!LOAD(cwrap_tracer.running) && !LOAD(cwrap_live.generation)) return;
    uint64_t mask = cwrap_block_signals();
    if (cwrap_wipe_if_forked()) {
        cwrap_trace.forked_as = number_given_to_child();
        cwrap_notice_fork();
    }
    cwrap_restore_signals(mask);
}

/* A library's copy of the runtime must not be unloaded while other modules depend on it. */
static void pin(void) {
    Dl_info self;
    if (cwrap_is_permanent || living_modules() < 2 || !dladdr) return;
    cwrap_is_permanent =
        dladdr(&cwrap_note, &self) && cwrap_open_library(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

/* What cannot be done before libc has started, or with the lock held. */
static void finish_start_up(void) {
    int error = errno;
    pin();
    uint64_t mask = cwrap_begin_critical_section();
    cwrap_publish_exports();
    if (cwrap_tracer.running) cwrap_install_hooks();
    cwrap_end_critical_section(mask);
    cwrap_load_unwinder();
    errno = error;
}

void cwrap_join(const struct note *note) {
    cwrap_adopt(note);
    finish_start_up();
}

static void open_log_with_settings(bool is_asked_for) {
    const struct settings *settings = &cwrap_settings;
    struct slow_path slow;
    if (!cwrap_log_open()) return;
    cwrap_add_own_functions();
    cwrap_start(TO_LOG);
    struct thread *thread = is_asked_for ? cwrap_begin_slow_path(&slow) : NULL;
    if (!thread) return;
    if (settings->show) {
        if (settings->verbosity_set) cwrap_apply_clauses(NULL, "CWRAP_LOG_VERBOSITY_SET", settings->verbosity_set);
        cwrap_block_show(thread);
        cwrap_log_close_window(true);
        SYSCALL(exit_group, 0);
    }
    if (settings->verbosity_set || settings->quiet_until || settings->stats) cwrap_block_banner(thread);
    if (settings->verbosity_set) cwrap_block_verbosity_set(thread, "CWRAP_LOG_VERBOSITY_SET", settings->verbosity_set);
    if (settings->quiet_until) cwrap_block_quiet_until(thread, settings->quiet_until);
    cwrap_end_slow_path(&slow);
}

static void open_recording(void) {
    cwrap_trace.may_wait = true;
    long error = cwrap_trace_open();
    if (error)
        WARN("CWRAP_RECORD: cannot record to ", cwrap_settings.record, ": ", cwrap_error_text(error),
             "; the program runs on untraced");
    else cwrap_start(cwrap_settings.count ? TO_COUNTS : TO_TRACE);
    cwrap_tracer.failed |= error != 0;
}

static void start_from_settings(char **environment, bool is_asked_for) {
    static bool watches_forks;
    int error = errno;
    void *own_handle = is_defined(&__dso_handle, &__ehdr_start) ? __dso_handle : NULL;
    if (!EXCHANGE(watches_forks, true)) __register_atfork(before_fork, in_parent, in_child, own_handle);
    uint64_t mask = cwrap_begin_critical_section();
    if (!cwrap_tracer.running && !cwrap_tracer.failed) {
        cwrap_remember_stderr();
        cwrap_settings_read(environment, is_asked_for);
        if (cwrap_settings.record) open_recording();
        else open_log_with_settings(is_asked_for);
    }
    cwrap_end_critical_section(mask);
    errno = error;
}

void cwrap_start_from_environment(char **environment) { start_from_settings(environment, true); }

void cwrap_start_on_demand(void) {
    if (LOAD(cwrap_tracer.running) || cwrap_tracer.failed || cwrap_is_confined(__environ)) return;
    start_from_settings(__environ, false);
    finish_start_up();
}

/* The calls still open on this thread will never return: it is in exit. */
static void finish(void) {
    struct slow_path slow;
    struct thread *thread = cwrap_begin_slow_path(&slow);
    if (!thread) return;
    cwrap_lock();
    if (cwrap_output_kind == TO_LOG) cwrap_log_close_window(true);
    cwrap_unwind_to(thread, 0);
    cwrap_close_parked_stacks(thread);
    CALL_OUTPUT(flush, thread);
    cwrap_report_missed_break();
    if (cwrap_output_kind == TO_LOG && cwrap_settings.stats) cwrap_block_stats(thread);
    if (cwrap_output_kind == TO_TRACE) {
        cwrap_lane_finish(thread);
        EACH_THREAD(other) cwrap_count_discarded(other);
    }
    cwrap_unlock();
    cwrap_end_slow_path(&slow);
}

void cwrap_leave(const struct note *note) {
    bool may_be_unloaded = note == &cwrap_note && !cwrap_is_permanent;
    if (may_be_unloaded || living_modules() == 1) finish();
    /* Since tracing ended, the program may have forbidden itself the system call that blocks signals. */
    bool is_tracing = LOAD(cwrap_tracer.running);
    uint64_t mask = is_tracing ? cwrap_begin_critical_section() : 0;
    if (!is_tracing) cwrap_lock();
    struct module *module = registered(note);
    if (may_be_unloaded) {
        cwrap_give_up();
        cwrap_delete_thread_key();
        EACH_MODULE(other)
            if (other->note && other != module) cwrap_withdraw_from(other->note);
    }
    if (module) cwrap_deactivate(module);
    cwrap_unlock();
    if (is_tracing) cwrap_restore_signals(mask);
}
