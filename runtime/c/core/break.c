/* CWRAP_BREAK=PATTERN#N stops in the debugger at a function's Nth call. */
#include <signal.h>

#include "core/tracer.h"
#include "sites/members.h"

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

static bool await_debugger(const struct function *function) {
    char number[NUMBER_ROOM], pid[NUMBER_ROOM];
    if (has_debugger()) return true;
    cwrap_decimal(pid, SYSCALL(getpid));
    WARN("stopped at call #", cwrap_decimal(number, cwrap_tracer.break_number), " of ", function->name,
         "(). Attach with: gdb -p ", pid, "   or go on with: kill -CONT ", pid);
    SYSCALL(tgkill, SYSCALL(getpid), SYSCALL(gettid), SIGSTOP);
    return has_debugger();
}

/* The debugger finds the thread inside a shared site, which it will run once more for the members that are left. */
static struct {
    const uint8_t *next_member;
    uint64_t sp;
} held;

void cwrap_break(struct thread *thread, const struct registers *at, const struct function *function) {
    if (!await_debugger(function)) return;
    struct registers in_program = *at;
    if (HAS_SHARED_SITES && at->slot.flags & SLOT_MEMBER) {
        in_program.pc = (uintptr_t)code_after_member((const uint8_t *)at->pc - SITE_SIZE);
        held.next_member = (const uint8_t *)at->pc;
        PUBLISH(held.sp, is_list_end(held.next_member) ? 0 : at->sp);
    }
    cwrap_trap_in_program(&thread->vectors, &in_program, cwrap_block_signals());
}

const uint8_t *cwrap_resume_members(const uint8_t *first, uint64_t sp) {
    if (LOAD(held.sp) != sp || list_end(first) != list_end(held.next_member)) return first;
    STORE(held.sp, 0);
    return held.next_member;
}
