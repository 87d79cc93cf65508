/* Stands before cwrap in gcc's -wrapper, to save starts of the Go runtime:
 *
 *     FOLDER/dispatch CWRAP --gcc-stage STAGE ARGUMENT...
 *
 * It runs the assembler itself, and offers any other stage to the resident, the cwrap that started gcc.
 * Both are only short cuts: a stage that neither takes goes on to a new cwrap.
 * After its stage the resident becomes this program too, to wait for gcc:
 *
 *     FOLDER/dispatch PID
 *
 * It has no C library, whose start would cost more than all of this. */
#include <asm/stat.h>
#include <linux/fcntl.h>
#include <linux/limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define TEXT(value) #value
#define EXPANDED_TEXT(value) TEXT(value)

/* For each processor: a system call, and the entry point, which calls dispatch and exits with its result. */
/* clang-format off */
#ifdef __x86_64__
static long system_call(long number, long first, long second, long third, long fourth) {
    register long r10 __asm__("r10") = fourth;
    __asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second), "d"(third), "r"(r10) : "rcx", "r11", "memory");
    return number;
}

__asm__(".pushsection .text\n"
        ".globl _start\n"
        "_start: mov (%rsp), %rdi\n"
        "        lea 8(%rsp), %rsi\n"
        "        call dispatch\n"
        "        mov %eax, %edi\n"
        "        mov $" EXPANDED_TEXT(SYS_exit) ", %eax\n"
        "        syscall\n"
        ".popsection");
#else
static long system_call(long number, long first, long second, long third, long fourth) {
    register long x8 __asm__("x8") = number, x0 __asm__("x0") = first, x1 __asm__("x1") = second;
    register long x2 __asm__("x2") = third, x3 __asm__("x3") = fourth;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3) : "memory");
    return x0;
}

__asm__(".pushsection .text\n"
        ".balign 4\n"
        ".globl _start\n"
        "_start: ldr x0, [sp]\n"
        "        add x1, sp, 8\n"
        "        bl dispatch\n"
        "        mov x8, " EXPANDED_TEXT(SYS_exit) "\n"
        "        svc 0\n"
        ".popsection");
#endif
/* clang-format on */

/* Returns what follows the prefix, or NULL. */
static const char *after(const char *text, const char *prefix) {
    while (*prefix)
        if (*text++ != *prefix++) return NULL;
    return text;
}

static bool equal(const char *a, const char *b) {
    const char *rest = after(a, b);
    return rest && !*rest;
}

static int parse_number(const char *digits) {
    int number = 0;
    while (*digits) number = 10 * number + *digits++ - '0';
    return number;
}

static const char *base_name(const char *path) {
    const char *name = path;
    for (; *path; path++)
        if (*path == '/') name = path + 1;
    return name;
}

/* A large input may have so many sections that cwrap can speed the assembler up: see assemble.go. */
static bool has_large_input(const char **command) {
    while (command[1]) command++;
    struct stat status;
    status.st_size = 0;
    system_call(SYS_newfstatat, AT_FDCWD, (long)*command, (long)&status, 0);
    return status.st_size > 1 << 20;
}

/* Joins a folder and a name. A path that is too long comes out cut, at a length that the kernel refuses. */
static const char *join(char path[PATH_MAX + 1], const char *folder, const char *folder_end, const char *name) {
    size_t length = 0;
    while (folder < folder_end && length < PATH_MAX - 1) path[length++] = *folder++;
    if (length) path[length++] = '/';
    while (*name && length < PATH_MAX) path[length++] = *name++;
    path[length] = 0;
    return path;
}

static void execute(const char *path, const char **argv, const char **environment) {
    system_call(SYS_execve, (long)path, (long)argv, (long)environment, 0);
}

/* The name comes with its equals sign. Returns NULL for a variable that is not set. */
static const char *variable(const char **environment, const char *name) {
    const char *value = NULL;
    for (; *environment && !value; environment++) value = after(*environment, name);
    return value;
}

static void run_assembler(const char **command, const char **environment) {
    if (has_large_input(command)) return;
    if (!equal(command[0], "as")) {
        execute(command[0], command, environment);
        return;
    }
    const char *folder = variable(environment, "PATH=");
    while (folder) {
        char path[PATH_MAX + 1];
        const char *end = folder;
        while (*end && *end != ':') end++;
        execute(join(path, folder, end, "as"), command, environment);
        folder = *end ? end + 1 : NULL;
    }
}

/* Returns the descriptor of the resident's socket, or -1. dispatchsocket.go describes the messages. */
static int resident_socket(const char **environment) {
    const char *digits = variable(environment, "CWRAP_INTERNAL_RESIDENT=");
    return digits ? parse_number(digits) : -1;
}

static char request[64 << 10];

/* Returns the request's new size, which is more than it holds if the words do not fit. */
static size_t add_words(size_t size, const char **words) {
    for (; *words; words++) {
        const char *next = *words;
        do {
            if (size < sizeof request) request[size] = *next;
            size++;
        } while (*next++);
    }
    return size;
}

static bool send_request(int resident, const char **command, long count, const char **environment) {
    request[0] = (char)count;
    request[1] = (char)(count >> 8);
    struct iovec words = {request, add_words(add_words(2, command), environment)};
    struct {
        size_t length;
        int level, type, descriptor;
    } output = {CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS, STDOUT_FILENO};
    static struct msghdr message; /* gcc for aarch64 would clear a local one with memset */
    message.msg_iov = &words;
    message.msg_iovlen = 1;
    message.msg_control = &output;
    message.msg_controllen = sizeof output;
    return words.iov_len <= sizeof request && system_call(SYS_sendmsg, resident, (long)&message, MSG_NOSIGNAL, 0) > 0;
}

#define SIGNAL_BIT(signal) (UINT64_C(1) << ((signal)-1))

static int die_of(int signal) {
    struct rlimit no_core = {0, 0}; /* the core worth having is the one that is written already */
    system_call(SYS_setrlimit, RLIMIT_CORE, (long)&no_core, 0, 0);
    system_call(SYS_kill, system_call(SYS_getpid, 0, 0, 0, 0), signal, 0, 0);
    uint64_t mask = SIGNAL_BIT(signal);
    system_call(SYS_rt_sigprocmask, SIG_UNBLOCK, (long)&mask, 0, sizeof mask);
    return 128 + signal;
}

enum { NOT_TAKEN = -1 };

/* Returns the exit status of the stage that the resident has been asked to run. */
static int await_answer(int resident) {
    unsigned char answer[2] = {0, 0};
    long size = system_call(SYS_read, resident, (long)answer, sizeof answer, 0);
    if (size <= 0) return 1; /* the resident has died, and the build with it */
    if (size == 1) return NOT_TAKEN;
    return answer[1] ? die_of(answer[1]) : answer[0];
}

/* Passes on to gcc the signals that end a build, and ends as gcc does. */
static int await_gcc(int gcc) {
    uint64_t awaited = SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGINT) | SIGNAL_BIT(SIGHUP) | SIGNAL_BIT(SIGTERM) | SIGNAL_BIT(SIGQUIT) |
                       SIGNAL_BIT(SIGPIPE);
    system_call(SYS_rt_sigprocmask, SIG_BLOCK, (long)&awaited, 0, sizeof awaited);
    int status = W_EXITCODE(1, 0);
    while (system_call(SYS_wait4, gcc, (long)&status, WNOHANG, 0) == 0) {
        long signal = system_call(SYS_rt_sigtimedwait, (long)&awaited, 0, 0, sizeof awaited);
        if (signal > 0 && signal != SIGCHLD) system_call(SYS_kill, gcc, signal, 0, 0);
    }
    return WIFSIGNALED(status) ? die_of(WTERMSIG(status)) : WEXITSTATUS(status);
}

/* Returns the exit status. Without arguments it succeeds, which shows cwrap that it can run here. */
__attribute__((used)) static int dispatch(long argc, const char **argv) {
    if (argc == 2) return await_gcc(parse_number(argv[1]));
    if (argc < 4) return 0;
    const char **command = argv + 3, **environment = argv + argc + 1;
    int resident = resident_socket(environment), status = NOT_TAKEN;
    bool is_assembler = equal(base_name(command[0]), "as");
    if (resident >= 0) {
        if (!is_assembler && send_request(resident, command, argc - 3, environment)) status = await_answer(resident);
        system_call(SYS_close, resident, 0, 0, 0);
    }
    if (status != NOT_TAKEN) return status;
    if (is_assembler) run_assembler(command, environment);
    execute(argv[1], argv + 1, environment);
    return 127;
}
