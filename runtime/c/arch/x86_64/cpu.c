#include "arch/x86_64/cpu.h"

#include <cpuid.h>

#include "base/text.h"

#define WANTED_FEATURES 0x2e7
#define NO_XSAVE 1 /* no mask is this: x87 without SSE */
#define LEGACY_SIZE 512
#define HEADER_SIZE 64

static uint32_t features(void) {
    static uint32_t known;
    if (known) return known;
    uint32_t a, b, c, d;
    __cpuid(1, a, b, c, d);
    if (!(c & bit_OSXSAVE)) return known = NO_XSAVE;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return known = a & WANTED_FEATURES;
}

void cwrap_save_vectors(struct vector_state *state) {
    zero_bytes(state->bytes + LEGACY_SIZE, HEADER_SIZE);
    if (features() == NO_XSAVE) __asm__ volatile("fxsave64 %0" : "+m"(*state));
    else __asm__ volatile("xsave64 %0" : "+m"(*state) : "a"(features()), "d"(0));
}

void cwrap_restore_vectors(const struct vector_state *state) {
    if (features() == NO_XSAVE) __asm__ volatile("fxrstor64 %0" : : "m"(*state));
    else __asm__ volatile("xrstor64 %0" : : "m"(*state), "a"(features()), "d"(0));
}

void cwrap_mark_vectors_for_kernel(struct vector_state *state) {
    enum { MARKS_AT = 464, FIRST_MAGIC = 0x46505853, SECOND_MAGIC = 0x46505845 };
    uint32_t size = LEGACY_SIZE + HEADER_SIZE, *marks = (uint32_t *)(state->bytes + MARKS_AT);
    for (int feature = 2; feature < 32; feature++) {
        uint32_t length, offset, c, d;
        if (!(features() >> feature & 1)) continue;
        __cpuid_count(0xd, feature, length, offset, c, d);
        size = MAX(size, offset + length);
    }
    marks[0] = features() == NO_XSAVE ? 0 : FIRST_MAGIC;
    marks[1] = size + sizeof(uint32_t);
    marks[2] = features();
    marks[3] = 0;
    marks[4] = size;
    *(uint32_t *)(state->bytes + size) = SECOND_MAGIC;
}

bool cwrap_tsc_is_invariant(void) {
    enum { POWER_LEAF = 0x80000007, INVARIANT = 1 << 8 };
    uint32_t a, b, c, d;
    if (__get_cpuid(POWER_LEAF, &a, &b, &c, &d) && (d & INVARIANT)) return true;
    /* Hypervisors often hide that bit, but the kernel only picks a clock that it has checked. */
    char source[16];
    cwrap_read_file("/sys/devices/system/clocksource/clocksource0/current_clocksource", source, sizeof source);
    return same_string(source, "tsc\n");
}
