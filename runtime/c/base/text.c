#include "base/text.h"

struct span cwrap_span_cut(struct span *rest, char separator) {
    struct span part = {rest->start, rest->start};
    while (part.end < rest->end && *part.end != separator) part.end++;
    rest->start = part.end + (part.end < rest->end);
    return part;
}

static bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

struct span cwrap_span_trim(struct span span) {
    while (span.start < span.end && is_space(*span.start)) span.start++;
    while (span.start < span.end && is_space(span.end[-1])) span.end--;
    return span;
}

bool cwrap_span_is(struct span span, const char *string) {
    while (span.start < span.end && *span.start == *string) span.start++, string++;
    return span.start == span.end && !*string;
}

bool cwrap_parse_number(struct span digits, uint64_t *number) {
    uint64_t value = 0;
    digits = cwrap_span_trim(digits);
    for (const char *at = digits.start; at < digits.end; at++) {
        if (*at < '0' || *at > '9') return false;
        if (__builtin_mul_overflow(value, 10, &value) || __builtin_add_overflow(value, *at - '0', &value)) return false;
    }
    if (span_size(digits)) *number = value;
    return span_size(digits);
}

bool cwrap_contains(const char *string, const char *part) {
    do {
        if (after_prefix(string, part)) return true;
    } while (*string++);
    return false;
}

const char *cwrap_decimal(char room[NUMBER_ROOM], int64_t number) {
    *put_signed(room, number) = 0;
    return room;
}

/* The size of the printable character that starts the text, or 0. */
static size_t printable_size(struct span text) {
    const uint8_t *at = (const uint8_t *)text.start;
    if (*at < 0x80) return *at == '\t' || (*at >= ' ' && *at != 0x7f);
    size_t size = *at < 0xc2 ? 0 : *at < 0xe0 ? 2 : *at < 0xf0 ? 3 : *at < 0xf5 ? 4 : 0;
    if (!size || size > span_size(text)) return 0;
    uint32_t code = *at & (0x7f >> size);
    for (size_t i = 1; i < size; i++) {
        if ((at[i] & 0xc0) != 0x80) return 0;
        code = code << 6 | (at[i] & 0x3f);
    }
    /* Below these are the C1 controls and overlong forms. */
    return code >= (size == 2 ? 0xa0 : size == 3 ? 0x800 : 0x10000) ? size : 0;
}

char *cwrap_put_escaped(char *to, struct span text, bool keep_newlines) {
    while (text.start < text.end) {
        char first = *text.start;
        size_t size = first == '\n' ? keep_newlines : printable_size(text);
        if (size) to = put_bytes(to, text.start, size);
        else if (first == '\n') to = put_literal(to, "\\n");
        else if (first == '\r') to = put_literal(to, "\\r");
        else to = put_hex_byte(put_literal(to, "\\x"), first);
        text.start += MAX(size, 1);
    }
    return to;
}

char *cwrap_text_room(struct text *text, size_t more) {
    if (!text->bytes || text->size + more > text->capacity) {
        size_t capacity = MAX(text->capacity, 256);
        while (capacity < text->size + more) capacity *= 2;
        char *bytes = cwrap_allocate(capacity);
        if (!bytes) return NULL;
        put_bytes(bytes, text->bytes, text->size);
        cwrap_release(text->bytes, text->capacity);
        text->bytes = bytes;
        text->capacity = capacity;
    }
    return text->bytes + text->size;
}

void cwrap_text_add(struct text *text, const char *string) {
    size_t size = string_size(string);
    char *to = cwrap_text_room(text, size);
    if (to) text->size = put_bytes(to, string, size) - text->bytes;
}
