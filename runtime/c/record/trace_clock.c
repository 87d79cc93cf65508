/* Measures the TSC against CLOCK_MONOTONIC: briefly at the start, and then over the whole run so far. */
#include "record/trace.h"

#define BILLION 1000000000ull
#define FIRST_MEASURE_NANOSECONDS 100000
#define LOCKSTEP_PAUSES_A_SECOND 1000

struct reading {
    uint64_t tick, nanoseconds;
};

/* The best of a few, since any one may be interrupted. */
static struct reading read_both(void) {
    struct reading best = {0, 0};
    uint64_t narrowest = UINT64_MAX;
    for (int i = 0; i < 3; i++) {
        uint64_t before = read_tsc(), nanoseconds = cwrap_nanoseconds(CLOCK_MONOTONIC), width = read_tsc() - before;
        if (width < narrowest) narrowest = width, best = (struct reading){before + width / 2, nanoseconds};
    }
    return best;
}

/* 0 if the clocks disagree too much to divide. */
static uint64_t rate_since_start(struct reading now) {
    unsigned __int128 product = (unsigned __int128)(now.tick - cwrap_trace.header->start_tick) * BILLION;
    uint64_t low = product, high = product >> 64, elapsed = now.nanoseconds - cwrap_trace.header->start_monotonic;
    if (high >= elapsed) return 0;
    __asm__("divq %2" : "+a"(low), "+d"(high) : "r"(elapsed));
    return low;
}

static void choose_clock(struct trace_header *header) {
    bool uses_tsc = !(cwrap_settings.clock && same_string(cwrap_settings.clock, "monotonic")) && cwrap_tsc_is_invariant();
    struct reading start = read_both(), now = start;
    header->start_realtime = cwrap_nanoseconds(CLOCK_REALTIME);
    header->start_monotonic = start.nanoseconds;
    header->start_tick = uses_tsc ? start.tick : start.nanoseconds;
    header->clock = uses_tsc ? TRACE_CLOCK_TSC : TRACE_CLOCK_MONOTONIC;
    while (uses_tsc && now.nanoseconds - start.nanoseconds < FIRST_MEASURE_NANOSECONDS) now = read_both();
    PUBLISH(header->ticks_per_second, uses_tsc ? rate_since_start(now) : BILLION);
}

void cwrap_start_clock(void) {
    struct trace_header *header = cwrap_trace.header;
    if (!header->clock) choose_clock(header);
    cwrap_trace.uses_tsc = header->clock == TRACE_CLOCK_TSC;
    /* A delta beyond INT64_MAX is a clock that went back, which the slow path puts right. */
    bool has_lockstep = header->follower_wants & FOLLOWER_LOCKSTEP;
    cwrap_trace.longest_fast_delta = has_lockstep ? header->ticks_per_second / LOCKSTEP_PAUSES_A_SECOND : INT64_MAX;
}

void cwrap_refine_clock(void) {
    if (!cwrap_trace.uses_tsc) return;
    uint64_t known = cwrap_trace.header->ticks_per_second, rate = rate_since_start(read_both());
    /* A larger difference means that the machine slept, or that this process has another CLOCK_MONOTONIC. */
    if (rate > known - known / 16 && rate < known + known / 16) PUBLISH(cwrap_trace.header->ticks_per_second, rate);
}
