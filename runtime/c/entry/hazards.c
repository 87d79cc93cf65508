#include "entry/hazards.h"

#include <linux/seccomp.h>
#include <sched.h>
#include <sys/prctl.h>

#include "base/seccomp.h"
#include "base/trace_format.h"
#include "core/event.h"
#include "core/output.h"

#define SYS_CLONE3 435 /* which kernel headers before 5.3 lack */

/* A call, as the system call that it will make. */
struct request {
    enum { HARMLESS, RSEQ, CLONE, CLONE_BY_STRUCT, FILTER, CONFINEMENT, NO_CLOCK } kind;
    uint64_t argument; /* clone's flags or their address, or the address of a filter */
};

/* Programs ask whether the kernel has filters by passing none. */
static struct request filter_request(uint64_t filter) { return (struct request){filter < PAGE ? HARMLESS : FILTER, filter}; }

static struct request prctl_request(int option, uint64_t mode, uint64_t filter) {
    if (option == PR_SET_SECCOMP && (int)mode == SECCOMP_MODE_FILTER) return filter_request(filter);
    if (option == PR_SET_SECCOMP && (int)mode == SECCOMP_MODE_STRICT) return (struct request){.kind = CONFINEMENT};
    return (struct request){.kind = option == PR_SET_TSC && (int)mode == PR_TSC_SIGSEGV ? NO_CLOCK : HARMLESS};
}

static struct request system_request(int number, uint64_t first, uint64_t second, uint64_t third) {
    switch (number) {
    case SYS_rseq: return (struct request){.kind = RSEQ};
    case SYS_clone: return (struct request){CLONE, first};
    case SYS_CLONE3: return (struct request){first < PAGE ? HARMLESS : CLONE_BY_STRUCT, first};
    case SYS_prctl: return prctl_request(first, second, third);
    case SYS_seccomp:
        if ((int)first == SECCOMP_SET_MODE_FILTER) return filter_request(third);
        if ((int)first == SECCOMP_SET_MODE_STRICT && !(int)second) return (struct request){.kind = CONFINEMENT};
    }
    return (struct request){.kind = HARMLESS};
}

static struct request request_at(const struct registers *at) {
    switch (at->control) {
    case CONTROL_SYSCALL: return system_request(argument_at(at, 0), argument_at(at, 1), argument_at(at, 2), argument_at(at, 3));
    case CONTROL_PRCTL: return prctl_request(argument_at(at, 0), argument_at(at, 1), argument_at(at, 2));
    case CONTROL_CLONE: return (struct request){CLONE, argument_at(at, 2)};
    case CONTROL_CONFINE: return (struct request){.kind = CONFINEMENT};
    }
    return (struct request){.kind = HARMLESS};
}

/* A child that shares memory would race for its parent's state, or look for its own behind a foreign thread pointer. */
static void prepare_for_clone(struct thread *thread, uint64_t flags) {
    bool runs_beside_parent = flags & CLONE_VM && !(flags & CLONE_VFORK);
    thread->lends_state |= flags & CLONE_VM && flags & CLONE_VFORK;
    CALL_OUTPUT(flush, thread);
    if ((runs_beside_parent || flags & CLONE_SETTLS) && !cwrap_tracer.needs_no_stack) cwrap_stop_for_clone();
}

/* The programs that this one starts inherit its filter. */
static void stop_for_seccomp(struct thread *thread, const char *reason) {
    CALL_OUTPUT(flush, thread);
    cwrap_stop_early(TRACE_SECCOMP, reason);
    cwrap_export_confinement();
}

static bool confines(struct thread *thread, struct request request) {
    static const char advice[] = "; CWRAP_IGNORE_SECCOMP=1 at its start traces on, at its own risk";
    char reason[200];
    const char *forbidden = request.kind == FILTER ? cwrap_call_forbidden_by((const void *)request.argument) : NULL;
    if (request.kind == FILTER && !forbidden) return false;
    char *end = forbidden
                    ? put_string(put_literal(reason, "the program's seccomp filter may forbid cwrap the system call "), forbidden)
                    : put_literal(reason, "the program is about to restrict its own system calls");
    *put_string(end, advice) = 0;
    stop_for_seccomp(thread, reason);
    return true;
}

/* True if the runtime may make no system call from now on. */
static bool prepare_for(struct thread *thread, struct request request) {
    switch (request.kind) {
    case RSEQ: cwrap_yield_rseq(thread); break;
    case CLONE: prepare_for_clone(thread, (uint32_t)request.argument); break;
    case CLONE_BY_STRUCT: prepare_for_clone(thread, *(const uint64_t *)request.argument); break;
    case FILTER:
    case CONFINEMENT: return !cwrap_settings.ignores_seccomp && confines(thread, request);
    case NO_CLOCK: stop_for_seccomp(thread, "the program is about to forbid itself the processor's clock"); break;
    case HARMLESS: break;
    }
    return false;
}

void cwrap_avoid_hazard(const struct registers *at) {
    struct request request = request_at(at);
    struct slow_path slow;
    struct thread *thread = request.kind == HARMLESS ? NULL : cwrap_begin_slow_path(&slow);
    if (!thread) return;
    cwrap_lock();
    bool is_confined = !cwrap_calls_namesake(at) && prepare_for(thread, request);
    cwrap_unlock();
    cwrap_end_slow_path(&slow);
    if (is_confined) cwrap_end_system_calls();
}
