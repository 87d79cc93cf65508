/* Reads site tables, and finds the host of a site in them. */
#include "sites/functions.h"

static uint64_t take_varint(const uint8_t **at) {
    uint64_t value = 0;
    for (int shift = 0;; shift += 7) {
        uint8_t byte = *(*at)++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) return value;
    }
}

struct table_cursor cwrap_table_of(const struct note *note) {
    return (struct table_cursor){.at = follow_offset(&note->sites), .end = follow_offset(&note->sites_end)};
}

bool cwrap_next_site(struct table_cursor *cursor) {
    if (!cursor->sites_left) return false;
    cursor->sites_left--;
    cursor->address += take_varint(&cursor->at);
    return true;
}

bool cwrap_next_entry(struct table_cursor *cursor) {
    while (cwrap_next_site(cursor)) continue;
    if (cursor->at >= cursor->end) return false;
    cursor->address = follow_offset(cursor->at);
    cursor->kind = cursor->at[sizeof(int32_t)];
    cursor->at += sizeof(int32_t) + 1;
    pass_entry(&cursor->stubs, cursor->kind, cursor->address);
    cursor->sites_left = take_varint(&cursor->at);
    return true;
}

/* Shell sort: in place, and quick on a table that is mostly in order already. */
static void sort_hosts(struct host *hosts, size_t count) {
    size_t gap = 1;
    while (gap < count / 3) gap = gap * 3 + 1;
    for (; gap; gap /= 3) {
        for (size_t i = gap; i < count; i++) {
            struct host moving = hosts[i];
            size_t place = i;
            for (; place >= gap && hosts[place - gap].first > moving.first; place -= gap) hosts[place] = hosts[place - gap];
            hosts[place] = moving;
        }
    }
}

static void index_hosts(struct module *module) {
    static uint32_t numbered;
    struct host *host = module->hosts = cwrap_allocate(module->host_count * sizeof *host);
    if (!host) return;
    for (struct table_cursor cursor = cwrap_table_of(module->note); cwrap_next_entry(&cursor);) {
        numbered += cursor.kind == ENTRY_HOST;
        if (!cwrap_next_site(&cursor)) continue;
        host->first = (uintptr_t)cursor.address + SITE_SIZE;
        while (cwrap_next_site(&cursor)) continue;
        host->last = (uintptr_t)cursor.address + SITE_SIZE;
        host->number = numbered;
        host->is_start = cursor.kind == ENTRY_HOST;
        host++;
    }
    sort_hosts(module->hosts, module->host_count);
}

const struct host *cwrap_host_at(uintptr_t after_site) {
    struct module *module = module_at(after_site);
    if (module && !module->hosts) index_hosts(module);
    if (!module || !module->hosts) return NULL;
    for (size_t low = 0, high = module->host_count; low < high;) {
        size_t middle = (low + high) / 2;
        const struct host *host = &module->hosts[middle];
        if (after_site < host->first) high = middle;
        else if (after_site > host->last) low = middle + 1;
        else return host;
    }
    return NULL;
}

const char *cwrap_callee_at(const struct registers *at) {
    const char *name = after_prefix(control_target_at(at) + CONTROL_STUB_SIZE, CALLEE_MARK);
    return name ? name : "";
}
