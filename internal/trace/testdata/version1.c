/* version1.trace is `cwrap record --args=add ./version1`, from `cwrap gcc -g -O2 -pthread version1.c -o version1`. */
#define _GNU_SOURCE
#include <pthread.h>
#include <setjmp.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static jmp_buf back;
__attribute__((noipa)) static int add(int a, int b) { return a + b; }
static void leap(void) { longjmp(back, 1); }
static void nap(void) { usleep(20000); }

static void *work(void *unused) {
    pthread_setname_np(pthread_self(), "worker");
    CWRAP_DEBUG("on another thread");
    return unused;
}

int main(void) {
    pthread_t thread;
    CWRAP_PARAMS("no arguments");
    add(2, 3);
    if (!setjmp(back)) leap();
    nap();
    pthread_create(&thread, NULL, work, NULL);
    pthread_join(thread, NULL);
    if (!fork()) return add(4, 5);
    wait(NULL);
    abort();
}
