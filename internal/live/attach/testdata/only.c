/* Installs the seccomp filter in the file that its argument names, then keeps threads busy until its standard input ends. */
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

__attribute__((noipa)) static void step(void) {}

static void *work(void *started) {
    for (*(volatile int *)started = 1;;) step();
}

int main(int argc, char **argv) {
    static struct sock_filter rules[BPF_MAXINSNS];
    static volatile int started;
    struct sock_fprog filter = {read(open(argv[1], O_RDONLY), rules, sizeof rules) / sizeof *rules, rules};
    pthread_t thread;
    char byte;
    pthread_create(&thread, NULL, work, (void *)&started);
    while (!started) {}
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &filter)) return 1;
    return write(1, "\n", 1) != 1 || read(0, &byte, 1) != 0;
}
