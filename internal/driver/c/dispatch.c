/* Stands before cwrap in gcc's -wrapper, and runs the assembler, which is not worth a start of the Go runtime:
 *
 *     RUNTIME_FOLDER/dispatch CWRAP --gcc-stage STAGE ARGUMENT...
 *
 * It is only a short cut: any other stage, and an assembler that does not start, goes on to cwrap.
 * It has no C library, whose start would cost more than all of this. */
#include <asm/stat.h>
#include <linux/limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/syscall.h>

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
    long result = SYS_stat;
    __asm__ volatile("syscall" : "+a"(result), "=m"(status) : "D"(*command), "S"(&status) : "rcx", "r11", "memory");
    return result == 0 && status.st_size > 1 << 20;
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
    long number = SYS_execve;
    __asm__ volatile("syscall" : "+a"(number) : "D"(path), "S"(argv), "d"(environment) : "rcx", "r11", "memory");
}

static void run_assembler(const char **command, const char **environment) {
    if (has_large_input(command)) return;
    if (!equal(command[0], "as")) {
        execute(command[0], command, environment);
        return;
    }
    const char *folder = NULL;
    for (const char **entry = environment; *entry && !folder; entry++) folder = after(*entry, "PATH=");
    while (folder) {
        char path[PATH_MAX + 1];
        const char *end = folder;
        while (*end && *end != ':') end++;
        execute(join(path, folder, end, "as"), command, environment);
        folder = *end ? end + 1 : NULL;
    }
}

/* Returns the exit status. Without arguments it succeeds, which shows cwrap that it can run here. */
__attribute__((used)) static int dispatch(long argc, const char **argv) {
    if (argc < 4) return 0;
    const char **command = argv + 3, **environment = argv + argc + 1;
    if (equal(base_name(command[0]), "as")) run_assembler(command, environment);
    execute(argv[1], argv + 1, environment);
    return 127;
}

#define TEXT(value) #value
#define EXPANDED_TEXT(value) TEXT(value)

__asm__(".pushsection .text\n"
        ".globl _start\n"
        "_start: mov (%rsp), %rdi\n"
        "        lea 8(%rsp), %rsi\n"
        "        call dispatch\n"
        "        mov %eax, %edi\n"
        "        mov $" EXPANDED_TEXT(SYS_exit) ", %eax\n"
        "        syscall\n"
        ".popsection");
