/* calls.c in several threads at once. Usage: threads COUNT N */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

__attribute__((noipa)) static long fib(int n) {
    if (n < 2) return n;
    long sum = fib(n - 1) + fib(n - 2);
    __asm__ volatile("" : "+r"(sum));
    return sum;
}

static void *work(void *n) { return (void *)fib((long)n); }

int main(int argc, char **argv) {
    pthread_t threads[64];
    int count = argc == 3 ? atoi(argv[1]) : 0;
    void *result = NULL;
    if (count < 1 || count > 64) return 2;
    for (int i = 0; i < count; i++) pthread_create(&threads[i], NULL, work, (void *)atol(argv[2]));
    for (int i = 0; i < count; i++) pthread_join(threads[i], &result);
    printf("%ld\n", (long)result);
    return 0;
}
