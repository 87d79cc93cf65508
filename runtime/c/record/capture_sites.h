/* Finds a site's part of the capture plan, by a hash table for each module. */
#ifndef CWRAP_CAPTURE_SITES_H
#define CWRAP_CAPTURE_SITES_H

#include "record/capture_plan.h"
#include "sites/functions.h"

#define MOST_PLAIN_VALUES 8

struct capture_site {
    uint32_t key; /* 0 if this place is free */
    uint32_t entry, program;
    /* Many programs only deliver general registers. These are decoded beforehand, and need no machine. */
    uint8_t plain_count;
    struct {
        uint8_t number, unused_bits;
    } plain[MOST_PLAIN_VALUES];
};
_Static_assert(sizeof(struct capture_site) == 32, "the table's size is a power of two");

INLINE uint32_t capture_key(const struct module *module, uintptr_t after_site) { return after_site - module->start; }

/* Returns the site's place, or the free one where it would be. Most of the table is free. */
INLINE struct capture_site *capture_place(const struct module *module, uint32_t key) {
    for (size_t offset = (key * 0x9e3779b97f4a7c15 >> 32) * sizeof(struct capture_site);; offset += sizeof(struct capture_site)) {
        struct capture_site *site = (struct capture_site *)(module->captures + (offset & (module->captures_size - 1)));
        if (site->key == key || !site->key) return site;
    }
}

/* Null if nothing is captured there. */
INLINE const struct capture_site *capture_site_at(const struct module *module, uintptr_t after_site) {
    if (!module || !ACQUIRE(module->plan)) return NULL;
    const struct capture_site *site = capture_place(module, capture_key(module, after_site));
    return site->key ? site : NULL;
}

INLINE uint8_t *put_number_item(uint8_t *to, uint64_t value) {
    *to++ = ITEM_NUMBER;
    for (; value >= 0x80; value >>= 7) *to++ = (uint8_t)value | 0x80;
    *to++ = (uint8_t)value;
    return to;
}

/* Makes the plan the module's, and marks the functions that it wants something of as CAPTURED. */
void cwrap_adopt_plan(struct module *module, const struct chunk *plan);

#endif
