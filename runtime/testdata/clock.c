/* Runs the recorder's clock on a simulated machine, whose counter runs at MEGAHERTZ, moves by STEP ticks at a time,
   and is said to have STATED_RATE.
   usage: clock AWAKE_MS TSC_MS MONOTONIC_MS BOOTTIME_MS
   The machine runs for the first time, then its clocks jump by the others, and then it runs for a second.
   Prints the rate before the jump and at the end, and whether a reset was noted. */
#include <stdio.h>
#include <stdlib.h>

#include "record/trace.h"

#define MILLISECOND 1000000

static int64_t now = 1000000ll * MILLISECOND, tsc_jump, monotonic_jump, boottime_jump;

/* Each reading takes an uneven time. */
static int64_t pass(void) { return now += 20 + rand() % 80; }
static uint64_t simulated_counter(void) { return (uint64_t)(pass() + tsc_jump) * MEGAHERTZ / 1000 / STEP * STEP; }
static uint64_t simulated_step(void) {
    uint64_t before = simulated_counter(), ticks;
    while ((ticks = simulated_counter()) == before) continue;
    return ticks;
}
uint64_t cwrap_nanoseconds(int clock) { return pass() + (clock == CLOCK_BOOTTIME ? boottime_jump : monotonic_jump); }

#define is_counter_steady() true
#define read_counter simulated_counter
#define read_counter_sharply simulated_step
#define stated_counter_rate() STATED_RATE
#include "record/trace_clock.c"

static struct trace_header header;
struct trace cwrap_trace = {.header = &header};
struct settings cwrap_settings;

int main(int argc, char **argv) {
    cwrap_start_clock();
    now += atoll(argv[1]) * MILLISECOND;
    if (atoll(argv[1])) cwrap_refine_clock();
    uint64_t before = header.ticks_per_second;
    tsc_jump = atoll(argv[2]) * MILLISECOND;
    monotonic_jump = atoll(argv[3]) * MILLISECOND;
    boottime_jump = atoll(argv[4]) * MILLISECOND;
    now += 1000ll * MILLISECOND;
    cwrap_refine_clock();
    printf("%lu %lu %d\n", before, header.ticks_per_second, !!(header.flags & TRACE_CLOCK_RESET));
}
