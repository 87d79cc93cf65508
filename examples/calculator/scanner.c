#include "scanner.h"

#include <stdio.h>
#include <stdlib.h>

double read_number(struct scanner *in) {
    char *end;
    double value = strtod(in->next, &end);
    if (end == in->next) fail(in, "a number");
    in->next = end;
    return value;
}

void fail(const struct scanner *in, const char *expected) {
    fprintf(stderr, "%s\n%*s^ expected %s\n", in->text, (int)(in->next - in->text), "", expected);
    exit(1);
}
