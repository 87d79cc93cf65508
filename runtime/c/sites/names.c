#include "sites/names.h"

struct name_block {
    struct name_block *previous;
    char text[256 * 1024 - sizeof(void *)];
};

union unpacked {
    const char *text;
    const char *waiting; /* while its own base is unpacked: the record that needs it as a base, or null */
};

static const char *names_of(const char *record) { return follow_offset(record + RECORD_NAMES); }

/* The offset of the base, and then the code, follow the strings that an earlier runtime reads. */
static const char *packed_part(const char *record) {
    const char *names = names_of(record), *at = names + 1;
    for (int strings = 2 + !!(*names & NAMES_LINE) + !!(*names & NAMES_HEADER); strings; at++) strings -= !*at;
    return at;
}

static const char *base_of(const char *part) {
    int32_t offset;
    __builtin_memcpy(&offset, part, sizeof offset);
    return offset ? part + offset : NULL;
}

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

/* Moves the cursor past so many runs of digits, and returns the value of the last. */
static size_t pass_numbers(const char **cursor, int count) {
    size_t number = 0;
    while (count--) {
        while (!is_digit(**cursor)) ++*cursor;
        for (number = 0; is_digit(**cursor); ++*cursor) number = number * 10 + (**cursor - '0');
    }
    return number;
}

/* Returns the end of what it wrote. */
static char *put_unpacked(char *const symbol, const uint8_t *code, const char *base) {
    char *to = symbol;
    for (const char *name = NULL, *cursor = symbol;;) {
        uint8_t step = *code++;
        const char *from;
        size_t size;
        if (step >= PACKED_FIRST_COPY) {
            size_t source = 0;
            for (int shift = 0; !shift || code[-1] & 128; shift += 7) source |= (size_t)(*code++ & 127) << shift;
            from = (source % 2 ? symbol : base) + source / 2;
            size = step - PACKED_FIRST_COPY + PACKED_MIN_COPY;
        } else if (step && step <= PACKED_LAST_IDENTIFIER) {
            if (to != name) to = put_literal(to, "::");
            size = pass_numbers(&cursor, step);
            from = cursor;
            cursor += size;
        } else {
            *to++ = (char)step;
            if (!step && name) return to;
            if (!step) name = to;
            continue;
        }
        to = put_bytes(to, from, size);
    }
}

static bool make_room(struct unpacker *unpacker) {
    if (unpacker->block && (char *)(unpacker->block + 1) - unpacker->next >= PACKED_MAX_SIZE) return true;
    struct name_block *block = cwrap_allocate(sizeof *block);
    if (!block) return false;
    if (unpacker->block) cwrap_prefault(block, sizeof *block); /* a large program */
    block->previous = unpacker->block;
    unpacker->block = block;
    unpacker->next = block->text;
    return true;
}

static union unpacked *state_of(const struct unpacker *unpacker, const char *record) {
    return &unpacker->by_record[(size_t)(record - unpacker->records) / RECORD_SIZE];
}

/* A chain of bases can be as long as the program has functions, so the way back is kept in by_record, not on the stack. */
const char *cwrap_unpack_names(struct unpacker *unpacker, const char *record) {
    if (!unpacker->by_record) unpacker->by_record = cwrap_allocate(unpacker->record_count * sizeof *unpacker->by_record);
    if (!unpacker->by_record) return NULL;
    const char *waiting = NULL, *text = "";
    for (; record; waiting = record, record = base_of(packed_part(record))) {
        text = *names_of(record) & NAMES_PACKED ? state_of(unpacker, record)->text : names_of(record) + 1;
        if (text) break;
        state_of(unpacker, record)->waiting = waiting;
        text = "";
    }
    while ((record = waiting)) {
        waiting = state_of(unpacker, record)->waiting;
        const char *base = text;
        text = base && make_room(unpacker) ? unpacker->next : NULL;
        if (text) unpacker->next = put_unpacked(unpacker->next, (const uint8_t *)packed_part(record) + sizeof(int32_t), base);
        state_of(unpacker, record)->text = text;
    }
    return text;
}

void cwrap_release_names(struct unpacker *unpacker) {
    cwrap_release(unpacker->by_record, unpacker->record_count * sizeof *unpacker->by_record);
    for (struct name_block *block; (block = unpacker->block); cwrap_release(block, sizeof *block))
        unpacker->block = block->previous;
}
