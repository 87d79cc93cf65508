/* Registers modules: finds their functions through the site table, and gives each an id. */
#include "sites/functions.h"

#include "sites/members.h"

#define INITIAL_LEVEL 9
#define BUCKETS 65536

struct registry cwrap_registry;

/* Lets modules that each have an inline function share its id. It is built when first needed. */
static struct {
    uint32_t *buckets;
    uint32_t indexed;
} index_by_symbol;

struct function *cwrap_add_function(const char *symbol, const char *name, const char *file) {
    uint32_t id = cwrap_registry.count + 1;
    if (id / FUNCTIONS_PER_PAGE >= COUNT(cwrap_registry.pages)) return NULL;
    struct function **page = &cwrap_registry.pages[id / FUNCTIONS_PER_PAGE];
    if (!*page) *page = cwrap_allocate(FUNCTIONS_PER_PAGE * sizeof **page);
    if (*page && id % FUNCTIONS_PER_PAGE == 0) cwrap_prefault(*page, FUNCTIONS_PER_PAGE * sizeof **page); /* a large program */
    if (!*page || !symbol || !name || !file) return NULL;
    struct function *function = function_of(id);
    function->id = id;
    function->symbol = symbol;
    function->name = name;
    function->name_size = string_size(name);
    function->file = file;
    function->level = INITIAL_LEVEL;
    PUBLISH(cwrap_registry.count, id);
    return function;
}

static void index_functions(void) {
    if (!index_by_symbol.buckets) index_by_symbol.buckets = cwrap_allocate(BUCKETS * sizeof(uint32_t));
    while (index_by_symbol.buckets && index_by_symbol.indexed < cwrap_registry.count) {
        struct function *function = function_of(++index_by_symbol.indexed);
        if (function->local && !function->is_weak && !function->header) continue;
        uint32_t *bucket = &index_by_symbol.buckets[string_hash(function->symbol) % BUCKETS];
        function->chain = *bucket;
        *bucket = function->id;
    }
}

static bool has_names(const struct function *function, const char *symbol, const char *file) {
    return same_string(function->symbol, symbol) && same_string(function->file, file);
}

static struct function *known_function(const char *symbol, const char *file) {
    if (!index_by_symbol.buckets) return NULL;
    for (uint32_t id = index_by_symbol.buckets[string_hash(symbol) % BUCKETS]; id; id = function_of(id)->chain)
        if (!function_of(id)->local && has_names(function_of(id), symbol, file)) return function_of(id);
    return NULL;
}

static struct function *known_in_header(const char *symbol, uint32_t header) {
    index_functions();
    if (!index_by_symbol.buckets) return NULL;
    for (uint32_t id = index_by_symbol.buckets[string_hash(symbol) % BUCKETS]; id; id = function_of(id)->chain)
        if (function_of(id)->header == header && same_string(function_of(id)->symbol, symbol)) return function_of(id);
    return NULL;
}

bool cwrap_program_defines(const char *symbol) {
    index_functions();
    if (!index_by_symbol.buckets) return false;
    for (uint32_t id = index_by_symbol.buckets[string_hash(symbol) % BUCKETS]; id; id = function_of(id)->chain) {
        const struct function *other = function_of(id);
        if (other->copies && !other->is_library && !other->header && same_string(other->symbol, symbol)) return true;
    }
    return false;
}

/* Names are copied unless they are in the runtime's own module, since dlclose takes them away. */
static struct function *new_function(const struct module *module, const char *symbol, bool is_unpacked, const char *file) {
    size_t symbol_size = is_unpacked ? unpacked_symbol_size(symbol) : string_size(symbol);
    if (!module->is_own) {
        const char *previous = cwrap_registry.count ? function_of(cwrap_registry.count)->file : "";
        file = same_string(previous, file) ? previous : cwrap_copy_string(file, string_size(file));
        symbol = cwrap_copy_string(symbol, symbol_size + 1 + string_size(symbol + symbol_size + 1));
        if (!symbol) return NULL;
    }
    const char *name = symbol + symbol_size + 1;
    return cwrap_add_function(symbol, *name ? name : symbol, file);
}

/* The line and the checksum follow the symbol and the short name, each if its flag is set. */
static uint32_t number_in(const char *names, int flag) {
    uint64_t number = 0;
    if (!(*names & flag)) return 0;
    const char *digits = next_string(next_string(names + 1));
    if (flag == NAMES_HEADER && *names & NAMES_LINE) digits = next_string(digits);
    cwrap_parse_number(span_of(digits), &number);
    return number;
}

static struct copy *copy_at(struct module *module, size_t index, bool is_library) {
    struct copy *copy = &module->copies[index];
    if (copy->module) return copy;
    const char *record = (const char *)follow_offset(&module->note->records) + index * RECORD_SIZE;
    const char *names = follow_offset(record + RECORD_NAMES), *file = follow_offset(record + RECORD_FILE);
    const char *symbol = *names & NAMES_PACKED ? cwrap_unpack_names(&module->names, record) : names + 1;
    if (!symbol) return NULL;
    bool local = *names & NAMES_LOCAL && !is_library;
    uint32_t header = cwrap_registry.joins_copies ? number_in(names, NAMES_HEADER) : 0;
    struct function *function = NULL;
    if (header) function = known_in_header(symbol, header);
    else if (!local) function = known_function(symbol, file);
    if (!function) function = new_function(module, symbol, *names & NAMES_PACKED, file);
    if (!function) return NULL;
    function->local = local;
    function->header = header;
    function->line = number_in(names, NAMES_LINE);
    function->is_weak = *names & NAMES_WEAK;
    function->is_library = is_library;
    copy->next = function->copies;
    copy->module = module;
    copy->slot = slot_of(record);
    copy->function = function->id;
    function->copies = copy;
    PUBLISH(copy->slot->function, function->id);
    return copy;
}

enum { MEMBERS = -1 }; /* in place of ENTRY_MORE, for the sites in a host's lists */

static void add_site(struct module *module, uint32_t site, uint8_t *address, struct stub_link stub, int kind) {
    size_t target = target_of_site(address, stub) - (char *)follow_offset(&module->note->records);
    uint32_t *chain = &module->first_standing_site;
    if (target / RECORD_SIZE < module->copy_count) {
        struct copy *copy = copy_at(module, target / RECORD_SIZE, kind == ENTRY_LIBRARY);
        if (!copy) return;
        if (kind == ENTRY_HOST && target % RECORD_SIZE != RECORD_EXIT) copy->slot->entry = (uintptr_t)address + SITE_SIZE;
        chain = &copy->first_site;
    } else if (is_shared(address)) {
        return; /* it is switched with its members */
    }
    module->sites[site] = (struct site){address - (uint8_t *)module->note, *chain, kind == MEMBERS, stub};
    *chain = site;
}

static void read_sites(struct module *module) {
    const uint8_t *records = follow_offset(&module->note->records);
    uint32_t site = 0;
    for (struct table_cursor cursor = cwrap_table_of(module->note); cwrap_next_entry(&cursor);) {
        if (cursor.kind == ENTRY_RECORD) copy_at(module, (cursor.address - records) / RECORD_SIZE, false);
        if (HAS_SHARED_SITES && cursor.kind == ENTRY_MORE && *cursor.address == MEMBER_MARK) cursor.kind = MEMBERS;
        for (int kind = cursor.kind; cwrap_next_site(&cursor); kind = kind == ENTRY_HOST ? ENTRY_MORE : kind)
            add_site(module, ++site, cursor.address, take_stub(&cursor.stubs, cursor.address), kind);
    }
}

static void read_segments(struct module *module, const Elf64_Ehdr *elf) {
    module->segments = (const Elf64_Phdr *)((const char *)elf + elf->e_phoff);
    module->segment_count = elf->e_phnum;
    module->start = (uintptr_t)elf;
    for (const Elf64_Phdr *segment = module->segments; segment < module->segments + module->segment_count; segment++) {
        if (segment->p_type != PT_LOAD) continue;
        if (!module->end) module->bias = module->start - (segment->p_vaddr - segment->p_offset);
        module->end = module->bias + segment->p_vaddr + segment->p_memsz;
    }
}

static void add_module(struct module *module) {
    struct module **last = &cwrap_registry.modules;
    module->function_count = cwrap_registry.count + 1 - module->first_function;
    while (*last) last = &(*last)->next;
    PUBLISH(*last, module);
}

struct module *cwrap_register_module(const struct note *note, bool is_own) {
    struct module *module = cwrap_allocate(sizeof *module);
    if (!module) return NULL;
    module->note = note;
    module->is_own = is_own;
    read_segments(module, module_of(note)->elf);
    module->copy_count = ((char *)follow_offset(&note->records_end) - (char *)follow_offset(&note->records)) / RECORD_SIZE;
    module->names = (struct unpacker){.records = follow_offset(&note->records), .record_count = module->copy_count};
    for (struct table_cursor cursor = cwrap_table_of(note); cwrap_next_entry(&cursor);) {
        module->site_count += cursor.sites_left + (cursor.kind == ENTRY_LIBRARY);
        module->library_sites += cursor.kind == ENTRY_LIBRARY;
        module->host_count += cursor.sites_left != 0;
    }
    module->copies = cwrap_allocate(module->copy_count * sizeof *module->copies);
    module->sites = cwrap_allocate((module->site_count + 1) * sizeof *module->sites);
    if (!module->copies || !module->sites) return NULL;
    cwrap_prefault(module->copies, module->copy_count * sizeof *module->copies);
    cwrap_prefault(module->sites, module->site_count * sizeof *module->sites);

    if (cwrap_registry.modules) index_functions();
    module->first_function = cwrap_registry.count + 1;
    read_sites(module);
    add_module(module);
    return module;
}

/* A module's functions have consecutive ids, and these come later, only if someone asks for them. */
struct module *cwrap_register_library_calls(struct module *module) {
    struct module *stand_in = module->note && module->library_sites ? cwrap_allocate(sizeof *stand_in) : NULL;
    if (!stand_in) return NULL;
    stand_in->first_function = cwrap_registry.count + 1;
    for (struct table_cursor cursor = cwrap_table_of(module->note); cwrap_next_entry(&cursor);) {
        if (cursor.kind != ENTRY_LIBRARY) continue;
        index_functions();
        struct stub_link stub = take_stub(&cursor.stubs, cursor.address);
        add_site(module, module->site_count - --module->library_sites, cursor.address, stub, ENTRY_LIBRARY);
    }
    add_module(stand_in);
    return stand_in;
}

/* Its sites and slots stay as they are: at exit, other threads and later destructors still run through them. */
void cwrap_forget_module(struct module *module) {
    for (struct copy *copy = module->copies; copy < module->copies + module->copy_count; copy++) {
        if (!copy->module) continue;
        struct copy **link = &function_of(copy->function)->copies;
        while (*link != copy) link = &(*link)->next;
        *link = copy->next;
    }
    module->note = NULL;
    if (!module->is_own) cwrap_release_names(&module->names);
    cwrap_release(module->copies, module->copy_count * sizeof *module->copies);
    cwrap_release(module->sites, (module->site_count + 1) * sizeof *module->sites);
    cwrap_release(module->captures, module->captures_size);
    cwrap_release(module->hosts, module->host_count * sizeof *module->hosts);
}
