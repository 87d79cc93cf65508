#include "sites/names.h"

#define ROOM_FOR_NAMES (PACKED_MAX_SIZE + (long)sizeof(struct unpacked_names))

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
    const char *names = names_of(record), *at = names + 1 + PACKED_STAND_IN_SIZE + sizeof "" + sizeof "";
    for (int strings = !!(*names & NAMES_LINE) + !!(*names & NAMES_HEADER); strings; at++) strings -= !*at;
    return at;
}

static const char *base_of(const char *part) {
    int32_t offset;
    __builtin_memcpy(&offset, part, sizeof offset);
    return offset ? part + offset : NULL;
}

static size_t take_uleb128(const uint8_t **code) {
    size_t number = 0;
    for (int shift = 0;; shift += 7) {
        uint8_t byte = *(*code)++;
        number |= (size_t)(byte & 127) << shift;
        if (byte < 128) return number;
    }
}

/* Returns the end of what it wrote. */
static char *put_unpacked(struct unpacked_names *names, const uint8_t *code, const char *base) {
    char *symbol = names->symbol, *to = symbol;
    for (const char *name = NULL, *cursor = symbol;;) {
        uint8_t step = *code++;
        if (step >= PACKED_FIRST_COPY) {
            size_t source = take_uleb128(&code);
            to = put_bytes(to, (source % 2 ? symbol : base) + source / 2, step - PACKED_FIRST_COPY + PACKED_MIN_COPY);
        } else if (step && step <= PACKED_FAR_IDENTIFIER) {
            size_t size = 0;
            cursor += step == PACKED_FAR_IDENTIFIER ? take_uleb128(&code) : step - 1u;
            while (*cursor >= '0' && *cursor <= '9') size = size * 10 + (*cursor++ - '0');
            to = put_bytes(to == name ? to : put_literal(to, "::"), cursor, size);
            cursor += size;
        } else if ((*to++ = (char)step) == 0) {
            if (name) return to;
            name = to;
            names->symbol_size = name - 1 - symbol;
        }
    }
}

static bool make_room(struct unpacker *unpacker) {
    if (unpacker->block && (char *)(unpacker->block + 1) - unpacker->next >= ROOM_FOR_NAMES) return true;
    struct name_block *block = cwrap_allocate(sizeof *block);
    if (!block) return false;
    if (unpacker->block) cwrap_prefault(block, sizeof *block); /* a large program */
    block->previous = unpacker->block;
    unpacker->block = block;
    unpacker->next = block->text;
    return true;
}

static const char *unpack_one(struct unpacker *unpacker, const char *record, const char *base) {
    struct unpacked_names *names = (struct unpacked_names *)unpacker->next;
    unpacker->next = put_unpacked(names, (const uint8_t *)packed_part(record) + sizeof(int32_t), base);
    return names->symbol;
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
        text = text && make_room(unpacker) ? unpack_one(unpacker, record, text) : NULL;
        state_of(unpacker, record)->text = text;
    }
    return text;
}

void cwrap_release_names(struct unpacker *unpacker) {
    cwrap_release(unpacker->by_record, unpacker->record_count * sizeof *unpacker->by_record);
    for (struct name_block *block; (block = unpacker->block); cwrap_release(block, sizeof *block))
        unpacker->block = block->previous;
}
