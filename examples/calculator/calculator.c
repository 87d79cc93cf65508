/* Works out an expression such as 2*(3+4) by recursive descent, so its call tree is the expression's syntax tree. */
#include <stdio.h>

#include "scanner.h"

static double sum(struct scanner *in);

static double factor(struct scanner *in) {
    if (!accept(in, "(")) return read_number(in);
    double value = sum(in);
    if (!accept(in, ")")) fail(in, "')'");
    return value;
}

static double product(struct scanner *in) {
    double value = factor(in);
    for (char sign; (sign = accept(in, "*/"));) value = sign == '*' ? value * factor(in) : value / factor(in);
    return value;
}

static double sum(struct scanner *in) {
    double value = product(in);
    for (char sign; (sign = accept(in, "+-"));) value += sign == '+' ? product(in) : -product(in);
    return value;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: calculator EXPRESSION\n");
        return 2;
    }
    struct scanner in = {argv[1], argv[1]};
    double value = sum(&in);
    if (*in.next) fail(&in, "an operator");
    printf("%s = %g\n", argv[1], value);
    return 0;
}
