/* Stands before cwrap in gcc's -wrapper, and runs the two stages that are not worth a start of the Go runtime:
 *
 *     RUNTIME_FOLDER/dispatch CWRAP --gcc-stage STAGE ARGUMENT...
 *
 * It is only a short cut: it must run just what runStage would, and whatever is unusual or fails goes on to cwrap.
 * It has no C library, whose start would cost more than all of this. */
#include <linux/limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/syscall.h>

/* Bounds the stack that a link's arguments take. */
enum { MAX_ARGUMENTS = 10000 };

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

static bool contains(const char *text, const char *part) {
    for (; *text; text++)
        if (after(text, part)) return true;
    return false;
}

static const char *base_name(const char *path) {
    const char *name = path;
    for (; *path; path++)
        if (*path == '/') name = path + 1;
    return name;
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

/* Reports an argument that may mean anything but an x86-64 executable with the usual runtime. See link.go. */
static bool is_unusual(const char **argument) {
    static const char *const flags[] = {"-shared", "--shared", "-Bshareable", "-r", "-Ur", "-i", "--relocatable",
                                        "--version", "-version", "--help", "--target-help", "-fuse-ld=gold"};
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++)
        if (equal(*argument, flags[i])) return true;
    if (equal(*argument, "-m")) return !argument[1] || !equal(argument[1], "elf_x86_64");
    return after(*argument, "@") || after(*argument, "--sysroot=") || after(base_name(*argument), "libc.");
}

static void run_linker(const char *self, const char **command, const char **environment) {
    size_t count, libc = 0;
    bool has_cxx_library = false;
    for (count = 1; command[count]; count++) {
        if (count == MAX_ARGUMENTS || is_unusual(&command[count])) return;
        if (equal(command[count], "-lc")) libc = count;
        has_cxx_library |= contains(base_name(command[count]), "c++");
    }
    if (!libc) return;

    char paths[5][PATH_MAX + 1];
    const char *folder_end = base_name(self) - 1, *argv[count + 6], **next = argv;
    *next++ = command[0];
    *next++ = join(paths[0], self, folder_end, "first.o");
    for (size_t i = 1; i < count; i++) {
        if (i == libc) {
            *next++ = join(paths[1], self, folder_end, "runtime.o");
            *next++ = join(paths[2], self, folder_end, "preinit.o");
            if (!has_cxx_library) *next++ = join(paths[3], self, folder_end, "personality.a");
        }
        *next++ = command[i];
    }
    *next++ = join(paths[4], self, folder_end, "last.o");
    *next = NULL;
    execute(argv[0], argv, environment);
}

/* Returns the exit status. Without arguments it succeeds, which shows cwrap that it can run here. */
__attribute__((used)) static int dispatch(long argc, const char **argv) {
    if (argc < 4) return 0;
    const char **command = argv + 3, **environment = argv + argc + 1;
    const char *stage = base_name(command[0]);
    if (equal(stage, "as")) run_assembler(command, environment);
    if (equal(stage, "collect2") && stage != command[0]) run_linker(argv[0], command, environment);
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
