/* With optimisation, one argument, one result and one calling line are others. */
__attribute__((noipa)) static int first(int a, int b) { return a; }

int main(void) {
#ifdef __OPTIMIZE__
    first(1, 3);
#else
    first(2, 3);
#endif
    return 0;
}
