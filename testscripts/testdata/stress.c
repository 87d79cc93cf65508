/* Threads, a 10 kHz signal, forks and level changes, all at once, for so many milliseconds.
   It writes how often it called each function that stays on into the file "counts". */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define WORKERS 3
#define COUNTED(name) static atomic_long name##_calls; __attribute__((noinline)) static void name

static atomic_bool stop;

COUNTED(leaf)(void) { leaf_calls++; }
COUNTED(handler)(int signal) { handler_calls += signal == SIGALRM; leaf(); }
static void flicker(int depth) { depth ? flicker(depth - 1) : leaf(); }
COUNTED(task)(void) { task_calls++; flicker(2); leaf(); }
static void in_child(void) {}

/* The pauses keep a minute's log to a size that can be checked, and let single threads have their floods. */
static void *worker(void *seed) {
    for (unsigned random = (long)seed; !stop; usleep(rand_r(&random) % 40000))
        for (int i = rand_r(&random) % 4 ? 50 : 1000; i; i--) task();
    return NULL;
}

static void *brief(void *nothing) { task(); return nothing; }

static long milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void tick(long microseconds) { setitimer(ITIMER_REAL, &(struct itimerval){{0, microseconds}, {0, microseconds}}, NULL); }

int main(int argc, char **argv) {
    pthread_t workers[WORKERS], thread;
    long forks = 0;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART}, NULL);
    for (long i = 0; i < WORKERS; i++) pthread_create(&workers[i], NULL, worker, (void *)i);
    tick(100);
    for (long end = milliseconds() + atol(argv[argc - 1]); milliseconds() < end; forks++) {
        int status;
        cwrap_log_verbosity_set(forks % 2 ? "1=function-flicker" : "9=function-flicker");
        pid_t child = fork();
        if (!child) { in_child(); _exit(0); }
        if (waitpid(child, &status, 0) != child || status) return 1;
        pthread_create(&thread, NULL, brief, NULL);
        pthread_join(thread, NULL);
        for (long next = milliseconds() + 5; milliseconds() < next;) usleep(1000);
    }
    tick(0);
    stop = true;
    for (int i = 0; i < WORKERS; i++) pthread_join(workers[i], NULL);
    fprintf(fopen("counts", "w"), "leaf %ld\nhandler %ld\ntask %ld\nin_child %ld\nbrief %ld\n", leaf_calls, handler_calls, task_calls, forks, forks);
    return 0;
}
