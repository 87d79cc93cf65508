/* Ten million calls, of which the one with the given number goes astray. Usage: changed NUMBER */
#include <stdlib.h>

static long calls, changed;

static void stray(void) {}

static void branch(int depth) {
    if (++calls == changed) stray();
    for (int i = 0; depth && i < 10; i++) branch(depth - 1);
}

int main(int argc, char **argv) {
    changed = argc > 1 ? atol(argv[1]) : 0;
    branch(7);
    return 0;
}
