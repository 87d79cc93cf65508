#include "record/capture_sites.h"

static const struct plan_site *search_plan(const struct plan *plan, uintptr_t address) {
    uint32_t used = plan->chunk.used, count = plan->count;
    if (sizeof *plan + count * sizeof *plan->sites > used) return NULL;
    for (uint32_t low = 0, high = count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (plan->sites[middle].address == address) return &plan->sites[middle];
        if (plan->sites[middle].address < address) low = middle + 1;
        else high = middle;
    }
    return NULL;
}

static void decode_plain_values(struct capture_site *site, const struct chunk *plan) {
    const uint8_t *next = (const uint8_t *)(plan + 1) + site->program, *end = (const uint8_t *)plan + plan->used;
    unsigned count = 0;
    for (; count < MOST_PLAIN_VALUES && end - next > 4; count++, next += 4) {
        uint8_t number = next[1];
        if (next[0] != PLAN_REGISTER || number >= PLAN_GENERAL_REGISTERS || next[2] != PLAN_NUMBER) break;
        site->plain[count].number = number;
        site->plain[count].unused_bits = next[3] % 64;
    }
    if (count && *next == PLAN_END && site->entry) site->plain_count = count;
}

/* A thread that an earlier run of tracing left in a hook may still read the table, so a module keeps the one it has. */
static bool clear_capture_sites(struct module *module) {
    size_t size = sizeof(struct capture_site);
    while (size <= 2 * module->site_count * sizeof(struct capture_site)) size *= 2;
    if (module->captures) zero_bytes(module->captures, size);
    else module->captures = cwrap_allocate(size);
    module->captures_size = size;
    return module->captures;
}

void cwrap_adopt_plan(struct module *module, const struct chunk *plan) {
    if (!clear_capture_sites(module)) {
        WARN("there is no memory to capture values or lines; calls are traced without them");
        return;
    }
    for (struct copy *copy = module->copies; copy < module->copies + module->copy_count; copy++) {
        for (uint32_t index = copy->first_site; index; index = module->sites[index].next) {
            uintptr_t address = (uintptr_t)site_address(module, index);
            const struct plan_site *planned = search_plan((const struct plan *)plan, address - module->bias);
            if (!planned) continue;
            uint32_t key = capture_key(module, address + SITE_SIZE);
            struct capture_site *site = capture_place(module, key);
            *site = (struct capture_site){.key = key, .entry = planned->entry, .program = planned->program};
            decode_plain_values(site, plan);
            function_of(copy->function)->traits |= CAPTURED;
        }
    }
    PUBLISH(module->plan, plan);
}
