/* CWRAP_BREAK=PATTERN#N stops in the debugger at a function's Nth call. */
#include <signal.h>

#include "core/tracer.h"

static struct span pattern;

void cwrap_break_read_setting(void) {
    const char *setting = cwrap_settings.break_at;
    uint64_t number = 1;
    cwrap_tracer.break_number = 0;
    if (!setting) return;
    pattern = cwrap_span_trim(span_of(setting));
    const char *mark = pattern.end;
    while (mark > pattern.start && mark[-1] != '#') mark--;
    /* The name of a lambda may hold a # of its own. */
    bool has_number = mark > pattern.start && !cwrap_contains(mark, "}");
    bool is_valid = !has_number || (cwrap_parse_number((struct span){mark, pattern.end}, &number) && number);
    if (has_number) pattern.end = mark - 1;
    if (is_valid && span_size(pattern)) cwrap_tracer.break_number = number;
    else WARN("CWRAP_BREAK: ignoring '", setting, "', which is not FUNCTION or FUNCTION#NUMBER");
}

bool cwrap_breaks_in(const struct function *function) {
    return cwrap_tracer.break_number && cwrap_names_function(pattern, function);
}

/* Other processes of a run may reach the call, so only one that has called the function at all speaks up. */
void cwrap_report_missed_break(void) {
    char wanted[NUMBER_ROOM], calls[NUMBER_ROOM];
    const struct function *busiest = NULL;
    if (!cwrap_tracer.break_number || cwrap_tracer.forks) return;
    EACH_FUNCTION(function)
        if (function->traits & BREAK && function->calls > (busiest ? busiest->calls : 0)) busiest = function;
    if (busiest && busiest->calls < cwrap_tracer.break_number)
        WARN("call #", cwrap_decimal(wanted, cwrap_tracer.break_number), " was not reached: ", busiest->name, "() had ",
             cwrap_decimal(calls, busiest->calls), ". Overloads and instances of a template count apart.");
}

static bool has_debugger(void) {
    char status[512];
    cwrap_read_file("/proc/thread-self/status", status, sizeof status);
    return cwrap_contains(status, "\nTracerPid:") && !cwrap_contains(status, "\nTracerPid:\t0\n");
}

bool cwrap_await_debugger(const struct function *function) {
    char number[NUMBER_ROOM], pid[NUMBER_ROOM];
    if (has_debugger()) return true;
    cwrap_decimal(pid, SYSCALL(getpid));
    WARN("stopped at call #", cwrap_decimal(number, cwrap_tracer.break_number), " of ", function->name,
         "(). Attach with: gdb -p ", pid, "   or go on with: kill -CONT ", pid);
    SYSCALL(tgkill, SYSCALL(getpid), SYSCALL(gettid), SIGSTOP);
    return has_debugger();
}
