/* Runs a site's program: a stack machine whose loops are bounded. The follower has done all the thinking about types
   and places. The plan lies in a file that others can write, so nothing in it is trusted to be in range. */
#include "record/capture.h"

#include <errno.h>

#include "record/capture_memory.h"
#include "record/capture_sites.h"

#define LARGEST_ITEM (2 + PLAN_TEXT_LIMIT)

/* Each thread's errno lies this far from its thread pointer. A site must not ask libc for it. */
static intptr_t errno_offset;

struct machine {
    const uint8_t *next, *end;
    uint64_t stack[PLAN_STACK_DEPTH];
    unsigned depth;
    bool failed; /* the item being computed rests on something that could not be read */
    uint64_t variables[PLAN_VARIABLES];
    uint32_t known_variables; /* a bit for each */
    unsigned nesting;
    uintptr_t bias;
    const struct registers *registers;
    struct memory_reader reader;
    struct capture *out;
};

static uint8_t fetch(struct machine *m) { return m->next < m->end ? *m->next++ : PLAN_END; }

static uint64_t fetch_signed(struct machine *m) {
    uint64_t value = 0;
    unsigned bits = 0;
    uint8_t byte;
    do {
        byte = fetch(m);
        value |= (uint64_t)(byte & 0x7f) << bits;
        bits += 7;
    } while (byte & 0x80 && bits < 64);
    return bits < 64 && byte & 0x40 ? value | ~0ull << bits : value;
}

static void push(struct machine *m, uint64_t value) {
    if (m->depth < PLAN_STACK_DEPTH) m->stack[m->depth++] = value;
    else m->failed = true;
}

static uint64_t fail(struct machine *m) {
    m->failed = true;
    return 0;
}

static uint64_t pop(struct machine *m) { return m->depth ? m->stack[--m->depth] : fail(m); }

static uint64_t read_register(struct machine *m, unsigned number) {
    if (number < PLAN_GENERAL_REGISTERS) return ((const uint64_t *)m->registers)[number];
    if (number < PLAN_REGISTERS) return read_vector_word(number - PLAN_GENERAL_REGISTERS);
    size_t word = number - PLAN_REGISTERS;
    return (word + 1) * sizeof(uint64_t) <= sizeof m->out->on_entry ? ((const uint64_t *)&m->out->on_entry)[word] : fail(m);
}

static uint64_t load(struct machine *m, uint64_t address, unsigned size) {
    uint64_t value;
    return !m->failed && cwrap_read_number(&m->reader, address, size, &value) ? value : fail(m);
}

static void store(struct machine *m, unsigned number) {
    m->variables[number] = pop(m);
    m->known_variables = (m->known_variables & ~(1u << number)) | (uint32_t)!m->failed << number;
    m->failed = false;
    m->depth = 0;
}

static uint64_t read_variable(struct machine *m, unsigned number) {
    return m->known_variables >> number & 1 ? m->variables[number] : fail(m);
}

/* One instruction for four, since most of what is captured behind a pointer is members. */
static uint64_t load_member(struct machine *m) {
    uint64_t address = read_variable(m, fetch(m) % PLAN_VARIABLES);
    address += fetch_signed(m);
    return load(m, address, fetch(m));
}

/* The next node in one of libstdc++'s red-black trees. No sound tree is deep enough to use up the steps. */
COLD static uint64_t next_node(struct machine *m, uint64_t node) {
    enum { PARENT = 8, LEFT = 16, RIGHT = 24, MOST_STEPS = 96 };
    uint64_t below = load(m, node + RIGHT, 8);
    for (unsigned step = 0; step < MOST_STEPS && !m->failed; step++) {
        if (below) {
            node = below;
            below = load(m, node + LEFT, 8);
            if (!below) return node;
        } else {
            uint64_t parent = load(m, node + PARENT, 8);
            /* After the last node the climb can reach the header, whose parent is the root and whose right is that node. */
            if (load(m, parent + RIGHT, 8) != node) return load(m, node + RIGHT, 8) == parent ? node : parent;
            node = parent;
        }
    }
    return fail(m);
}

static uint64_t calculate(struct machine *m, uint8_t operation) {
    uint64_t right = pop(m), left = pop(m);
    switch (operation) {
    case PLAN_ADD: return left + right;
    case PLAN_SUBTRACT: return left - right;
    case PLAN_MULTIPLY: return left * right;
    case PLAN_AND: return left & right;
    case PLAN_OR: return left | right;
    case PLAN_XOR: return left ^ right;
    case PLAN_SHIFT_LEFT: return left << right % 64;
    case PLAN_SHIFT_RIGHT: return left >> right % 64;
    case PLAN_SHIFT_SIGNED: return (uint64_t)((int64_t)left >> right % 64);
    case PLAN_DIVIDE: return right ? left / right : fail(m);
    case PLAN_BELOW: return left < right;
    case PLAN_REQUIRE: return right ? left : fail(m);
    default: return fail(m);
    }
}

static void put(struct machine *m, uint8_t byte) { m->out->bytes[m->out->size++] = byte; }

static void deliver_number(struct machine *m, uint64_t value) {
    struct capture *out = m->out;
    if (m->failed) put(m, ITEM_MISSING);
    else out->size = put_number_item(out->bytes + out->size, value) - out->bytes;
}

/* Text of which nothing can be read leaves its address instead. */
static void deliver_text(struct machine *m, uint64_t address, uint64_t length, bool ends_at_nul) {
    uint8_t *text = m->out->bytes + m->out->size + 2;
    uint64_t byte;
    uint8_t count = 0;
    while (!m->failed && count < length && cwrap_read_number(&m->reader, address + count, 1, &byte)) {
        if (ends_at_nul && !byte) length = count;
        else if (count == PLAN_TEXT_LIMIT) break;
        else text[count++] = (uint8_t)byte;
    }
    if (m->failed || (count == 0 && length > 0)) {
        deliver_number(m, address);
        return;
    }
    put(m, count == length ? ITEM_TEXT : ITEM_CUT_TEXT);
    put(m, count);
    m->out->size += count;
}

static void deliver(struct machine *m, uint8_t operation) {
    uint64_t top = pop(m);
    if (operation == PLAN_NUMBER) {
        uint8_t unused_bits = fetch(m) % 64;
        deliver_number(m, top << unused_bits >> unused_bits);
    } else if (operation == PLAN_STRING) {
        deliver_text(m, top, UINT64_MAX, true);
    } else if (operation == PLAN_TEXT) {
        deliver_text(m, pop(m), top, false);
    } else {
        m->out->site = m->registers->pc - SITE_SIZE;
        m->out->caller = m->failed ? 0 : plain_code_address(top);
    }
    m->failed = false;
    m->depth = 0;
}

/* Delivers the number that steers a choice or a loop, so that readers can take the same way. */
static uint64_t deliver_decision(struct machine *m, uint64_t if_missing) {
    uint64_t value = pop(m);
    deliver_number(m, value);
    if (m->failed) value = if_missing;
    m->failed = false;
    m->depth = 0;
    return value;
}

static void run(struct machine *m);

/* Runs the block that comes next, perhaps not at all, and goes on after it. Each choice and loop delivers an item,
   so the room for items bounds the time. */
static void run_block(struct machine *m, uint64_t rounds) {
    uint64_t size = fetch_signed(m);
    const uint8_t *start = m->next, *outer_end = m->end;
    if (size > (uint64_t)(outer_end - start) || m->nesting == PLAN_NESTING) {
        m->next = outer_end;
        return;
    }
    m->end = start + size;
    m->nesting++;
    for (; rounds > 0 && !m->out->is_cut; rounds--) {
        m->next = start;
        run(m);
    }
    m->nesting--;
    m->next = start + size;
    m->end = outer_end;
}

static void choose(struct machine *m) {
    uint64_t chosen = deliver_decision(m, UINT64_MAX);
    for (unsigned block = 0, blocks = fetch(m); block < blocks; block++) run_block(m, block == chosen);
}

static void repeat(struct machine *m) {
    uint64_t count = deliver_decision(m, 0), limit = fetch(m);
    run_block(m, count < limit ? count : limit);
}

static void run(struct machine *m) {
    for (uint8_t operation; (operation = fetch(m)) != PLAN_END;) {
        m->out->is_cut = m->out->size + LARGEST_ITEM > m->out->room;
        if (m->out->is_cut) return; /* readers take the items that did not fit as missing */
        switch (operation) {
        case PLAN_CONSTANT: push(m, fetch_signed(m)); break;
        case PLAN_REGISTER: push(m, read_register(m, fetch(m))); break;
        case PLAN_BIAS: push(m, m->bias); break;
        case PLAN_LOAD: push(m, load(m, pop(m), fetch(m))); break;
        case PLAN_NUMBER:
        case PLAN_STRING:
        case PLAN_TEXT:
        case PLAN_CALLER: deliver(m, operation); break;
        case PLAN_STORE: store(m, fetch(m) % PLAN_VARIABLES); break;
        case PLAN_VARIABLE: push(m, read_variable(m, fetch(m) % PLAN_VARIABLES)); break;
        case PLAN_MEMBER: push(m, load_member(m)); break;
        case PLAN_CHOOSE: choose(m); break;
        case PLAN_REPEAT: repeat(m); break;
        case PLAN_NEXT_NODE: push(m, next_node(m, pop(m))); break;
        case PLAN_SITE: m->out->site = pop(m); break;
        case PLAN_ERRNO: push(m, *(const int *)(thread_pointer() + errno_offset)); break;
        default: push(m, calculate(m, operation)); break;
        }
    }
}

COLD void cwrap_prepare_capture(void) {
    errno_offset = (intptr_t)&errno - (intptr_t)thread_pointer();
    cwrap_prepare_reading();
}

void cwrap_capture(const struct registers *at, struct capture *out) {
    const struct module *module = module_at(at->pc);
    const struct chunk *plan = module ? ACQUIRE(module->plan) : NULL;
    const struct capture_site *site = plan ? capture_site_at(module, at->pc) : NULL;
    if (!site) return;
    struct machine m; /* set field by field, since an initialiser would clear the buffers for every call */
    m.next = (const uint8_t *)(plan + 1) + site->program;
    m.end = (const uint8_t *)plan + plan->used;
    if (m.next >= m.end) return;
    m.depth = 0;
    m.failed = false;
    m.bias = module->bias;
    m.registers = at;
    m.known_variables = 0;
    m.nesting = 0;
    start_reading(&m.reader, true_sp_at(at));
    m.out = out;
    out->entry = site->entry;
    out->has_values = site->entry != 0;
    run(&m);
}
