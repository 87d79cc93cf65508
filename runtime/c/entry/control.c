/* cwrap attach makes a thread call cwrap_control from wherever it was stopped. So nothing here calls libc,
   or waits for a lock that the interrupted code might hold. */
#include "entry/control.h"

#include "entry/lifetime.h"
#include "entry/open_calls.h"
#include "entry/tracing.h"
#include "record/trace.h"

#define MOST_SETTINGS 32

static bool is_attached;

static const char *value_in(const char *settings, const char *prefix) {
    for (; *settings; settings = next_string(settings))
        if (after_prefix(settings, prefix)) return after_prefix(settings, prefix);
    return "";
}

/* Takes the next of the notes that CWRAP_MODULES lists whose module has started. */
static const struct note *next_note(const char **list) {
    while (**list) {
        const struct note *note = (const struct note *)take_hex(list);
        if (**list) ++*list;
        if (note && note->version == LAYOUT_VERSION && LOAD(module_of(note)->started)) return note;
    }
    return NULL;
}

static long start(const char *settings) {
    char *variables[MOST_SETTINGS + 1];
    size_t count = 0;
    for (const char *at = settings; *at && count < MOST_SETTINGS; at = next_string(at)) variables[count++] = (char *)at;
    variables[count] = NULL;
    if (!*value_in(settings, "CWRAP_RECORD=")) return RESULT_BAD_REQUEST;
    /* An earlier cwrap attach may have been killed. */
    if (cwrap_tracer.running && is_attached) cwrap_follower_is_there();
    if (cwrap_tracer.running) return RESULT_ALREADY_TRACING;

    cwrap_registry.joins_copies = true;
    const char *list = value_in(settings, "CWRAP_MODULES=");
    for (const struct note *note; (note = next_note(&list));) cwrap_adopt(note);
    cwrap_remember_stderr();
    cwrap_settings_read_for_recording(variables);
    const char *break_at = value_in(settings, "CWRAP_BREAK=");
    if (*break_at) cwrap_settings.break_at = cwrap_copy_string(break_at, string_size(break_at));
    cwrap_trace.may_wait = false;
    if (cwrap_trace_open() < 0) return RESULT_CANNOT_OPEN;
    is_attached = true;
    /* A cwrap that holds threads also answers requests for plans meanwhile. */
    bool holds = cwrap_trace.may_wait = *value_in(settings, "CWRAP_HOLD=");
    if (holds) cwrap_hold_threads();
    bool has_switched = cwrap_start(cwrap_settings.count ? TO_COUNTS : TO_TRACE);
    cwrap_trace.may_wait = true;
    if (!has_switched) {
        cwrap_stop();
        return RESULT_CANNOT_SWITCH;
    }
    if (holds) cwrap_expect_open_calls();
    return holds ? RESULT_HOLDING : RESULT_DONE;
}

static long release(const char *settings) {
    const char *offset = value_in(settings, "CWRAP_OPEN_CALLS=");
    cwrap_trace.may_wait = false;
    long result = cwrap_release_threads(take_hex(&offset));
    cwrap_trace.may_wait = true;
    return result;
}

static long stop(const char *settings) {
    const char *path = value_in(settings, "CWRAP_RECORD=");
    bool is_ours =
        cwrap_output_kind != TO_LOG && (!*path || same_string(path, cwrap_settings.record ? cwrap_settings.record : ""));
    if (is_attached && is_ours) cwrap_stop();
    return RESULT_DONE;
}

long cwrap_handle_request(long request, const char *settings) {
    const struct thread *thread = current_thread();
    if (request < REQUEST_START || request > REQUEST_RELEASE) return RESULT_BAD_REQUEST;
    if (thread && thread->is_on_slow_path) return RESULT_BUSY;
    if (request == REQUEST_START) cwrap_resume_system_calls(); /* cwrap has read the process's seccomp filters */
    uint64_t mask = cwrap_block_signals();
    long result = RESULT_BUSY;
    if (cwrap_try_lock()) {
        cwrap_notice_fork();
        result = request == REQUEST_START ? start(settings) : request == REQUEST_STOP ? stop(settings) : release(settings);
        cwrap_unlock();
    }
    cwrap_restore_signals(mask);
    return result;
}

long cwrap_control(long request, const char *settings) {
    if (!LOAD(cwrap_module.started)) return RESULT_BUSY;
    const char *list = value_in(settings, "CWRAP_MODULES=");
    for (const struct note *note; (note = next_note(&list));)
        if (LOAD(module_of(note)->services)) return module_of(note)->services->control(request, settings);
    return cwrap_handle_request(request, settings);
}
