/* Makes enough calls to overflow a flight recorder of a few megabytes. */
static void __attribute__((noipa)) tick(void) {}

int main(void) {
    for (int i = 0; i < 1000000; i++) tick();
    return 0;
}
