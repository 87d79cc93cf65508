/* Captures values and call sites as a plan says. docs/trace-format.md describes plans; internal/plan writes them. */
#ifndef CWRAP_CAPTURE_H
#define CWRAP_CAPTURE_H

#include <stdbool.h>

#include "registers.h"
#include "trace_format.h"

#define CAPTURE_BYTES 2048

struct capture {
    uint64_t site, caller; /* 0: not recorded */
    bool has_values;
    uint32_t entry, size;
    uint8_t bytes[CAPTURE_BYTES];
};

/* site is the address of a site's first byte, before any load bias. */
bool cwrap_plan_wants(const struct chunk *plan, uintptr_t site);

/* Fills in out, which starts as zeros but for its bytes. Calls no libc, and survives any value in the program's registers. */
void cwrap_capture(const struct chunk *plan, uintptr_t bias, const struct registers *at, const uint8_t *fxsave_area,
                   struct capture *out);

#endif
