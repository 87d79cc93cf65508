/* Waits in the way that its argument names until its standard input ends, and fails if anything disturbs it. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#include "processor.h"

#define CHECK(condition) ((condition) ? (void)0 : (perror(#condition), exit(1)))

static volatile sig_atomic_t input_ended;
static void on_input(int signal) { input_ended = 1; }
static void on_timer(int signal) {}

int main(int argc, char **argv) {
    const char *way = argv[1];
    char byte;
    sigset_t mask;
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    sigemptyset(&mask);
    sigaddset(&mask, SIGUSR2);
    sigprocmask(SIG_SETMASK, &mask, NULL);
    if (strstr("sleep spin signals", way)) {
        signal(SIGIO, on_input);
        CHECK(fcntl(0, F_SETOWN, getpid()) == 0 && fcntl(0, F_SETFL, O_ASYNC) == 0);
    }
    if (!strcmp(way, "signals")) {
        signal(SIGALRM, on_timer);
        setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    }
    signal(SIGUSR1, on_timer);
    CHECK(write(1, "\n", 1) == 1);

    if (!strcmp(way, "read")) {
        CHECK(read(0, &byte, 1) == 0);
    } else if (!strcmp(way, "poll")) {
        CHECK(poll(&(struct pollfd){0, POLLIN}, 1, 3600000) == 1);
    } else if (!strcmp(way, "ppoll")) {
        sigemptyset(&mask);
        CHECK(ppoll(&(struct pollfd){0, POLLIN}, 1, NULL, &mask) == 1);
    } else if (!strcmp(way, "epoll")) {
        struct epoll_event event = {EPOLLIN};
        int set = epoll_create1(0);
        CHECK(epoll_ctl(set, EPOLL_CTL_ADD, 0, &event) == 0 && epoll_wait(set, &event, 1, -1) == 1);
    } else if (!strcmp(way, "write")) {
        static char lot[1 << 20];
        int ends[2];
        CHECK(pipe(ends) == 0);
        if (!fork()) {
            CHECK(close(ends[1]) == 0 && read(0, &byte, 1) == 0);
            while (read(ends[0], lot, sizeof lot) > 0) {}
            return 0;
        }
        CHECK(write(ends[1], lot, sizeof lot) == sizeof lot);
    } else if (!strcmp(way, "sleep")) {
        CHECK(nanosleep(&(struct timespec){3600}, NULL) == -1 && errno == EINTR && input_ended);
    } else if (!strcmp(way, "nap")) {
        CHECK(nanosleep(&(struct timespec){3600}, NULL) == -1 && errno == EINTR && read(0, &byte, 1) == 0);
    } else {
        while (!input_ended) CHECK(spin());
    }
    sigprocmask(SIG_SETMASK, NULL, &mask);
    CHECK(sigismember(&mask, SIGUSR2) && !sigismember(&mask, SIGTERM));
}
