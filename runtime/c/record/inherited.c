/* cwrap run and record leave their trace open in the program that they start. The descriptor serves where the path
   does not: in a container, or as another user. */
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

#include "base/file.h"
#include "record/trace.h"

static uint64_t take_field(const char **text) {
    uint64_t number = take_hex(text);
    if (**text) ++*text;
    return number;
}

long cwrap_join_trace(struct file *file) {
    const char *text = cwrap_settings.record_inherited ? cwrap_settings.record_inherited : "";
    uint64_t descriptor = take_field(&text), device = take_field(&text), inode = take_field(&text);
    struct stat status = {0};
    /* The program may have closed it, and given its number to another file. */
    bool is_inherited = inode && SYSCALL(fstat, descriptor, &status) == 0 && status.st_dev == device && status.st_ino == inode;
    /* A recording that has been removed is over: nobody would read a new file there, or remove it. */
    if (is_inherited) return status.st_nlink ? cwrap_file_adopt(file, descriptor) : -ENOENT;
    long result = FIND_PATH(file->path);
    return result < 0 ? result : cwrap_file_open(file, O_NONBLOCK, 0600, true);
}
