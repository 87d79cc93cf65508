#include "base/seccomp.h"

#include <linux/audit.h>
#include <linux/seccomp.h>

#include "base/text.h"

/* Every system call of the runtime, since programs that this one starts inherit the filter. A test holds this to the sources. */
/* clang-format off */
#define EACH_CALL(NEEDED, OPTIONAL) \
    NEEDED(rt_sigprocmask) NEEDED(futex) NEEDED(getpid) NEEDED(gettid) NEEDED(clock_gettime) NEEDED(mmap) NEEDED(fstat) \
    NEEDED(fallocate) NEEDED(pwrite64) NEEDED(pwritev) NEEDED(write) NEEDED(writev) NEEDED(ftruncate) \
    NEEDED(sigaltstack) NEEDED(rt_sigaction) NEEDED(rt_sigreturn) NEEDED(rt_sigtimedwait) NEEDED(exit_group) \
    EACH_OWN_CALL(NEEDED, OPTIONAL) \
    OPTIONAL(close) OPTIONAL(fchmod) OPTIONAL(fcntl) OPTIONAL(fstatfs) OPTIONAL(getcwd) OPTIONAL(getppid) OPTIONAL(getrlimit) \
    OPTIONAL(kill) OPTIONAL(madvise) OPTIONAL(membarrier) OPTIONAL(mprotect) OPTIONAL(mremap) OPTIONAL(munmap) \
    OPTIONAL(nanosleep) OPTIONAL(prctl) OPTIONAL(process_vm_readv) OPTIONAL(read) \
    OPTIONAL(rseq) OPTIONAL(rt_tgsigqueueinfo) OPTIONAL(sched_yield) OPTIONAL(tgkill)
/* clang-format on */

struct system_call {
    uint16_t number : 15, may_fail : 1;
};

#define MUST_WORK(name) {SYS_##name, false},
#define MAY_FAIL(name) {SYS_##name, true},
#define CALL_NAME(name) #name "\0"
static const struct system_call calls[] = {EACH_CALL(MUST_WORK, MAY_FAIL)};
static const char call_names[] = EACH_CALL(CALL_NAME, CALL_NAME);

/* What the filter's accumulator holds before an instruction, over all paths that lead there. */
struct accumulator {
    enum { UNREACHED, KNOWN, UNKNOWN } state;
    uint32_t value;
};

static void merge(struct accumulator *into, struct accumulator other) {
    if (into->state == UNREACHED) *into = other;
    else if (other.state == UNKNOWN || other.value != into->value) into->state = UNKNOWN;
}

static bool is_harmless(uint32_t verdict, const struct system_call *call) {
    enum { ACTION = 0xffff0000, LOG = 0x7ffc0000 };
    bool fails = (verdict & ACTION) == SECCOMP_RET_ERRNO && verdict & ~ACTION;
    return (verdict & ACTION) == SECCOMP_RET_ALLOW || (verdict & ACTION) == LOG || (fails && call->may_fail);
}

static struct accumulator after(struct sock_filter step, struct accumulator before, const struct system_call *call) {
    bool loads_field = step.code == (BPF_LD | BPF_W | BPF_ABS);
    if (loads_field && step.k == offsetof(struct seccomp_data, nr)) return (struct accumulator){KNOWN, call->number};
    if (loads_field && step.k == offsetof(struct seccomp_data, arch)) return (struct accumulator){KNOWN, AUDIT_ARCHITECTURE};
    if (step.code == (BPF_ALU | BPF_AND | BPF_K)) return (struct accumulator){before.state, before.value & step.k};
    return (struct accumulator){UNKNOWN, 0};
}

static bool is_taken(struct sock_filter jump, uint32_t value) {
    switch (BPF_OP(jump.code)) {
    case BPF_JEQ: return value == jump.k;
    case BPF_JGT: return value > jump.k;
    case BPF_JGE: return value >= jump.k;
    }
    return value & jump.k;
}

/* Jumps only go forward, so one pass follows every path. The call's arguments count as unknown. `before` has a place for each
   instruction, and one for all that is past the end. */
static bool permits(const struct sock_fprog *filter, const struct system_call *call, struct accumulator *before) {
    const size_t end = filter->len;
    zero_bytes(before, (end + 1) * sizeof *before);
    before[0].state = KNOWN;
    for (size_t at = 0; at < end; at++) {
        struct sock_filter step = filter->filter[at];
        struct accumulator held = before[at];
        if (held.state == UNREACHED) continue;
        if (BPF_CLASS(step.code) == BPF_RET) {
            if (BPF_RVAL(step.code) != BPF_K || !is_harmless(step.k, call)) return false;
        } else if (BPF_CLASS(step.code) != BPF_JMP) {
            merge(&before[at + 1], after(step, held, call));
        } else if (BPF_OP(step.code) == BPF_JA) {
            merge(&before[MIN(at + 1 + step.k, end)], held);
        } else {
            bool is_decided = held.state == KNOWN && BPF_SRC(step.code) == BPF_K;
            if (!is_decided || is_taken(step, held.value)) merge(&before[MIN(at + 1 + step.jt, end)], held);
            if (!is_decided || !is_taken(step, held.value)) merge(&before[MIN(at + 1 + step.jf, end)], held);
        }
    }
    return true;
}

const char *cwrap_call_forbidden_by(const struct sock_fprog *filter) {
    if (!filter->filter || filter->len > BPF_MAXINSNS) return NULL; /* the kernel will refuse it */
    size_t size = (filter->len + 1) * sizeof(struct accumulator);
    struct accumulator *room = cwrap_allocate(size);
    const struct system_call *call = calls;
    const char *name = call_names;
    for (; room && *name && permits(filter, call, room); call++) name = next_string(name);
    cwrap_release(room, size);
    return *name ? name : NULL;
}
