#ifndef SCANNER_H
#define SCANNER_H

#include <string.h>

struct scanner {
    const char *text, *next;
};

/* If one of the characters comes next, takes it and returns it. Otherwise returns 0. */
static inline char accept(struct scanner *in, const char *characters) {
    in->next += strspn(in->next, " ");
    return *in->next && strchr(characters, *in->next) ? *in->next++ : 0;
}

double read_number(struct scanner *in);
_Noreturn void fail(const struct scanner *in, const char *expected);

#endif
