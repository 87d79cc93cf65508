#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>

#include "record/trace.h"

#define BACKLOG (64 << 20)
#define BACKLOG_PER_LANE (4 << 20)
#define PATIENCE_NANOSECONDS 50000000
#define FOLLOWER_NAP_NANOSECONDS 1000000

/* Lockstep may take a burst of this many requests, and one for each millisecond that passes. */
#define LOCKSTEP_BURST 2000

/* The follower's pid means nothing in another pid namespace, so it holds a lock where the file system has locks. */
static enum { ABSENT, PRESENT, GONE } find_follower(void) {
    if (LOAD(cwrap_trace.header->follower_locks)) {
        struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = LOCK_FOLLOWER, .l_len = 1};
        if (SYSCALL(fcntl, cwrap_trace_descriptor(), F_GETLK, &lock) < 0) return ABSENT;
        return lock.l_type == F_UNLCK ? GONE : PRESENT;
    }
    int pid = LOAD(cwrap_trace.header->follower);
    if (!pid) return ABSENT;
    return SYSCALL(kill, pid, 0) == -ESRCH ? GONE : PRESENT;
}

bool cwrap_follower_is_there(void) {
    int follower = find_follower();
    if (follower == GONE) {
        cwrap_lock();
        cwrap_give_up();
        cwrap_unlock();
    }
    return follower == PRESENT;
}

void cwrap_show_to_follower(void) {
    if (cwrap_trace.header->follower_wants & FOLLOWER_PLANS)
        cwrap_lock_byte(cwrap_trace_descriptor(), LOCK_PROCESSES + cwrap_trace.process, F_RDLCK, false);
}

static bool follower_wants(uint32_t flags) { return cwrap_trace.may_wait && LOAD(cwrap_trace.header->follower_wants) & flags; }

static void await_service(uint32_t served, long nanoseconds) {
    struct timespec timeout = {0, nanoseconds};
    SYSCALL(futex, &cwrap_trace.header->served, FUTEX_WAIT, served, &timeout);
}

void cwrap_ask_follower(void) {
    struct trace_header *header = cwrap_trace.header;
    uint32_t request = ADD(header->requests, 1);
    SYSCALL(futex, &header->requests, FUTEX_WAKE, 1);
    for (;;) {
        uint32_t served = LOAD(header->served);
        bool is_served = (int32_t)(served - request) >= 0;
        if (is_served || !follower_wants(~0u) || !cwrap_follower_is_there()) return;
        await_service(served, PATIENCE_NANOSECONDS);
    }
}

static bool is_far_behind(const struct trace_header *header) {
    return LOAD(header->end) > LOAD(header->consumed) + BACKLOG + (uint64_t)BACKLOG_PER_LANE * header->lanes;
}

void cwrap_wait_for_room(void) {
    const struct trace_header *header = cwrap_trace.header;
    while (cwrap_follower_is_there() && follower_wants(FOLLOWER_BACK_PRESSURE) && is_far_behind(header))
        await_service(LOAD(header->served), FOLLOWER_NAP_NANOSECONDS);
}

/* `paid_until` is when the requests so far would have been made at the steady rate. Threads may race over it. */
bool cwrap_lockstep_is_due(bool spend) {
    static uint64_t paid_until;
    if (!follower_wants(FOLLOWER_LOCKSTEP)) return false;
    uint64_t now = trace_clock(), price = cwrap_trace.longest_fast_delta;
    if (paid_until > now + LOCKSTEP_BURST * price) return false;
    if (spend) paid_until = MAX(paid_until, now) + price;
    return true;
}
