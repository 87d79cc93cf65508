/* A recursion of the given depth, twenty times over. Usage: deep DEPTH */
#include <stdlib.h>

__attribute__((noipa)) static int dive(int depth) {
    int below = depth ? dive(depth - 1) : 0;
    __asm__ volatile("" : "+r"(below));
    return below;
}

int main(int argc, char **argv) {
    int sum = 0;
    for (int i = 0; i < 20; i++) sum += dive(argc > 1 ? atoi(argv[1]) : 0);
    return sum;
}
