/* Measures the rate of the processor's counter: briefly at the start, and then over the whole run so far.
   One rate serves the whole trace, so a new measurement changes the durations of earlier calls. It is taken only if the
   machine has not slept meanwhile, and if it lies within the error of the last. The other clock is CLOCK_MONOTONIC_RAW,
   which no time service steps or slews. */
#include "record/trace.h"

#define BILLION 1000000000ull
#define FIRST_MEASURE_NANOSECONDS 100000
#define LOCKSTEP_PAUSES_A_SECOND 1000
#define SHORTEST_SLEEP_NANOSECONDS 100000
#define LARGEST_SKEW_TICKS 10000000 /* between processors */

struct reading {
    uint64_t tick, nanoseconds;
    uint64_t width; /* the ticks that it took, which bound its error */
    int64_t asleep; /* the nanoseconds for which the machine has been suspended */
};

struct rate {
    uint64_t ticks_per_second, error;
};

static struct reading first; /* of this process, or of the one that it was forked from */

/* The best of a few, since any one may be interrupted. */
static struct reading read_clocks(void) {
    struct reading best = {.width = UINT64_MAX};
    int64_t asleep = INT64_MAX;
    for (int i = 0; i < 3; i++) {
        uint64_t before = read_counter_sharply(), nanoseconds = cwrap_nanoseconds(CLOCK_MONOTONIC_RAW);
        uint64_t width = read_counter_sharply() - before;
        if (width < best.width) best = (struct reading){.tick = before + width / 2, .nanoseconds = nanoseconds, .width = width};
        uint64_t awake = cwrap_nanoseconds(CLOCK_MONOTONIC);
        int64_t difference = cwrap_nanoseconds(CLOCK_BOOTTIME) - awake;
        asleep = MIN(asleep, difference);
    }
    best.asleep = asleep;
    return best;
}

/* 0 if the result is too large. */
static uint64_t per_second(uint64_t ticks, uint64_t nanoseconds) {
    unsigned __int128 product = (unsigned __int128)ticks * BILLION;
    uint64_t low = product, high = product >> 64;
    return high < nanoseconds ? divide_wide(high, low, nanoseconds) : 0;
}

static struct rate rate_until(struct reading now) {
    uint64_t elapsed = now.nanoseconds - first.nanoseconds;
    return (struct rate){per_second(now.tick - first.tick, elapsed), per_second(first.width + now.width, elapsed) + 1};
}

static uint64_t difference(int64_t a, int64_t b) { return a > b ? a - b : b - a; }

static void publish(struct rate rate) {
    PUBLISH(cwrap_trace.header->ticks_per_second, rate.ticks_per_second);
    PUBLISH(cwrap_trace.header->rate_error, rate.error);
}

static void note_reset(void) { __atomic_fetch_or(&cwrap_trace.header->flags, TRACE_CLOCK_RESET, __ATOMIC_SEQ_CST); }

static bool is_before(uint64_t tick, uint64_t other) { return (int64_t)(other - tick) > LARGEST_SKEW_TICKS; }

static void choose_clock(struct trace_header *header) {
    bool uses_counter = !(cwrap_settings.clock && same_string(cwrap_settings.clock, "monotonic")) && is_counter_steady();
    header->start_realtime = cwrap_nanoseconds(CLOCK_REALTIME);
    uint64_t tick = uses_counter ? read_counter() : 0;
    header->start_monotonic = cwrap_nanoseconds(CLOCK_MONOTONIC);
    header->start_tick = uses_counter ? tick : header->start_monotonic;
    header->clock = uses_counter ? TRACE_CLOCK_TSC : TRACE_CLOCK_MONOTONIC;
    if (!uses_counter) {
        publish((struct rate){BILLION, 0});
        return;
    }
    struct reading now = first = read_clocks();
    while (now.nanoseconds - first.nanoseconds < FIRST_MEASURE_NANOSECONDS) now = read_clocks();
    struct rate measured = rate_until(now), stated = {stated_counter_rate(), 1};
    bool is_confirmed =
        stated.ticks_per_second && difference(stated.ticks_per_second, measured.ticks_per_second) <= measured.error;
    publish(is_confirmed ? stated : measured);
}

void cwrap_start_clock(void) {
    struct trace_header *header = cwrap_trace.header;
    if (!header->clock) choose_clock(header);
    else if (header->clock == TRACE_CLOCK_TSC) first = read_clocks();
    cwrap_trace.uses_counter = header->clock == TRACE_CLOCK_TSC;
    if (cwrap_trace.uses_counter && is_before(first.tick, header->start_tick)) note_reset();
    /* A delta beyond INT64_MAX is a clock that went back, which the slow path puts right. */
    bool has_lockstep = header->follower_wants & FOLLOWER_LOCKSTEP;
    cwrap_trace.longest_fast_delta = has_lockstep ? header->ticks_per_second / LOCKSTEP_PAUSES_A_SECOND : INT64_MAX;
}

uint64_t cwrap_ticks_in(uint64_t nanoseconds) {
    uint64_t rate = LOAD(cwrap_trace.header->ticks_per_second);
    return nanoseconds / BILLION * rate + (nanoseconds % BILLION * rate + BILLION - 1) / BILLION;
}

void cwrap_refine_clock(void) {
    if (!cwrap_trace.uses_counter) return;
    struct reading now = read_clocks();
    struct rate rate = rate_until(now),
                known = {LOAD(cwrap_trace.header->ticks_per_second), LOAD(cwrap_trace.header->rate_error)};
    bool has_slept = difference(now.asleep, first.asleep) > SHORTEST_SLEEP_NANOSECONDS;
    bool lacks_ticks = rate.ticks_per_second + rate.error < known.ticks_per_second - known.ticks_per_second / 16;
    if (is_before(now.tick, first.tick) || (has_slept && now.asleep > first.asleep && lacks_ticks)) note_reset();
    /* An older runtime gives no error. */
    if (!known.error) known.error = known.ticks_per_second / 256;
    /* They disagree if a virtual machine was paused, or this process is in another time namespace. */
    bool agrees = difference(rate.ticks_per_second, known.ticks_per_second) <= rate.error + known.error;
    if (!has_slept && agrees && rate.error < known.error) publish(rate);
}
