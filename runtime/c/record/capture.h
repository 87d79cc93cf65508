/* Captures values and call sites as a capture plan says, which internal/format/captureplan writes. */
#ifndef CWRAP_CAPTURE_H
#define CWRAP_CAPTURE_H

#include <stdbool.h>

#include "arch/registers.h"
#include "base/trace_format.h"

#define CAPTURE_BYTES 2048

struct capture {
    uint64_t site, caller; /* 0: not recorded */
    bool has_values;
    bool is_cut; /* the bytes had no room for all values */
    uint32_t entry, size, room;
    uint8_t *bytes;
    struct entry_registers on_entry; /* of the call that ends */
};

/* Comes before the first capture, and not from a site. */
void cwrap_prepare_capture(void);

/* Fills in out, which starts as zeros but for its bytes, their room and `on_entry`. The vector and x87 registers must
   still be the program's. It keeps no state, so a signal handler may interrupt it, and no value of the program can harm it. */
void cwrap_capture(const struct registers *at, struct capture *out);

#endif
