#include <dlfcn.h>
#include <unwind.h>

#include "base/symbols.h"
#include "log/log.h"

/* Weak, and otherwise loaded on demand, so that no program needs libgcc_s because of this. */
#pragma weak _Unwind_Backtrace
#pragma weak _Unwind_GetCFA

static typeof(_Unwind_Backtrace) *walk;
static typeof(_Unwind_GetCFA) *frame_address;

void cwrap_load_unwinder(void) {
    static bool has_tried;
    if (!cwrap_settings.unwind || EXCHANGE(has_tried, true)) return;
    bool is_loaded = !_Unwind_Backtrace && cwrap_open_library("libgcc_s.so.1", RTLD_NOW);
    frame_address = is_loaded ? cwrap_find_function("_Unwind_GetCFA") : _Unwind_GetCFA;
    STORE(walk, is_loaded ? cwrap_find_function("_Unwind_Backtrace") : _Unwind_Backtrace);
    if (!walk) WARN("CWRAP_LOG_UNWIND: there is no libgcc_s.so.1 to unwind with, so nothing is checked");
}

struct backtrace {
    uintptr_t goal, reached;
};

static _Unwind_Reason_Code note_frame(struct _Unwind_Context *context, void *state) {
    struct backtrace *backtrace = state;
    backtrace->reached = frame_address(context);
    return backtrace->reached > backtrace->goal && backtrace->reached - backtrace->goal <= NEAR ? _URC_END_OF_STACK
                                                                                                : _URC_NO_REASON;
}

/* The stack unwinds if the unwinder gets out of the outermost open call. */
void cwrap_check_unwinding(struct thread *thread) {
    static bool has_reported;
    struct backtrace backtrace = {.goal = thread->frames[1].sp};
    if (!LOAD(walk) || !frame_address || has_reported) return;
    int error = cwrap_before_libc(thread);
    walk(note_frame, &backtrace);
    cwrap_after_libc(thread, error);
    if (backtrace.reached > backtrace.goal || EXCHANGE(has_reported, true)) return;
    const char *name = function_of(top_of(thread)->function)->name;
    cwrap_log_write_format(thread, MESSAGE_LINE, "[the stack does not unwind from %s()]", name);
    WARN("CWRAP_LOG_UNWIND: the stack does not unwind from ", name, "()");
}
