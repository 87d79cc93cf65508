/* Strings without libc. Each put_ function writes at `to` and returns the end of what it wrote. */
#ifndef CWRAP_TEXT_H
#define CWRAP_TEXT_H

#include "base/system.h"

#define NUMBER_ROOM 24
#define ESCAPE_GROWTH 4

INLINE size_t string_size(const char *string) {
    const char *after = string;
    while (*after++) continue;
    return after - string - 1;
}

/* In strings that lie end to end, which need no table of pointers. */
INLINE const char *next_string(const char *string) { return string + string_size(string) + 1; }

INLINE char lower_case(char c) { return c >= 'A' && c <= 'Z' ? (char)(c - 'A' + 'a') : c; }

/* Returns what follows the prefix, or null. */
INLINE const char *after_prefix(const char *string, const char *prefix) {
    while (*prefix)
        if (*string++ != *prefix++) return NULL;
    return string;
}

INLINE bool same_string(const char *a, const char *b) {
    a = after_prefix(a, b);
    return a && !*a;
}

INLINE char *put_bytes(char *to, const void *bytes, size_t size) {
    const char *from = bytes;
    for (; size >= 8; size -= 8, to += 8, from += 8) __builtin_memcpy(to, from, 8);
    while (size--) *to++ = *from++;
    return to;
}

INLINE char *put_string(char *to, const char *string) { return put_bytes(to, string, string_size(string)); }

#define put_literal(to, literal) put_known(to, literal, sizeof(literal) - 1)
ALWAYS_INLINE char *put_known(char *to, const char *bytes, size_t size) {
    return (char *)__builtin_memcpy(to, bytes, size) + size;
}

INLINE char *put_padded(char *to, uint64_t number, int width, char fill) {
    int digits = 1;
    for (uint64_t power = 10; digits < 20 && number >= power; power *= 10) digits++;
    while (width-- > digits) *to++ = fill;
    char *at = to + digits;
    for (; at - to >= 2; number /= 100) {
        unsigned pair = number % 100;
        *--at = '0' + pair % 10;
        *--at = '0' + pair / 10;
    }
    if (at > to) *to = '0' + number;
    return to + digits;
}

INLINE char *put_number(char *to, uint64_t number) { return put_padded(to, number, 0, 0); }

INLINE char *put_signed(char *to, int64_t number) {
    if (number < 0) *to++ = '-';
    return put_number(to, number < 0 ? -(uint64_t)number : (uint64_t)number);
}

INLINE char *put_hex_byte(char *to, uint8_t byte) {
    *to++ = "0123456789abcdef"[byte >> 4];
    *to++ = "0123456789abcdef"[byte & 15];
    return to;
}

INLINE uint64_t take_hex(const char **text) {
    for (uint64_t value = 0;; ++*text) {
        char c = **text;
        if (c >= '0' && c <= '9') value = value * 16 + (c - '0');
        else if (c >= 'a' && c <= 'f') value = value * 16 + (c - 'a' + 10);
        else return value;
    }
}

INLINE uint32_t string_hash(const char *string) {
    uint32_t hash = 2166136261u;
    while (*string) hash = (hash ^ (uint8_t)*string++) * 16777619u;
    return hash;
}

/* A stretch of a string that belongs to someone else. */
struct span {
    const char *start, *end;
};

INLINE struct span span_of(const char *string) { return (struct span){string, string + string_size(string)}; }
INLINE size_t span_size(struct span span) { return span.end - span.start; }

/* Takes what comes before the separator, and the separator, off `rest`. */
struct span cwrap_span_cut(struct span *rest, char separator);
struct span cwrap_span_trim(struct span span);
bool cwrap_span_is(struct span span, const char *string);
bool cwrap_parse_number(struct span digits, uint64_t *number);
bool cwrap_contains(const char *string, const char *part);
const char *cwrap_decimal(char room[NUMBER_ROOM], int64_t number);

/* Shows control characters, other than tabs, and bytes that are not UTF-8 as escapes. */
char *cwrap_put_escaped(char *to, struct span text, bool keep_newlines);

/* A growing buffer. */
struct text {
    char *bytes;
    size_t size, capacity;
};
/* Returns the end of the content, with room for so much more, or null. */
char *cwrap_text_room(struct text *text, size_t more);
void cwrap_text_add(struct text *text, const char *string);

/* Prints "cwrap: " and the strings, escaped, as one line on stderr. */
#define WARN(...) cwrap_warn(__VA_ARGS__, NULL)
void cwrap_warn(const char *part, ...);
/* Notes which file stderr is, so that no warning goes to another that later gets its number. */
void cwrap_remember_stderr(void);
const char *cwrap_error_text(long error);

#endif
