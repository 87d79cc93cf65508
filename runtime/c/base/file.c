#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statfs.h>

#include "base/text.h"

#define HIGHEST_DESCRIPTOR 2048
#define SPARE_DESCRIPTORS 4
#define WRITERS_BYTE 0

static struct identity identity_from(const struct stat *status) {
    return (struct identity){status->st_dev, status->st_ino, status->st_size, status->st_mode};
}

struct identity cwrap_identify(int descriptor) {
    struct stat status = {0};
    SYSCALL(fstat, descriptor, &status);
    return identity_from(&status);
}

bool cwrap_is_open_on(int descriptor, const struct identity *identity) {
    struct identity open = cwrap_identify(descriptor);
    return open.mode && identity->mode && open.device == identity->device && open.inode == identity->inode;
}

long cwrap_absolute_path(char absolute[PAGE], const char *path) {
    long size = 0;
    if (*path != '/') {
        size = SYSCALL(getcwd, absolute, PAGE);
        if (size < 0) return size;
        if (size == sizeof "/") size--;
        absolute[size - 1] = '/';
    }
    if (size + string_size(path) >= PAGE) return -ENAMETOOLONG;
    *put_string(absolute + size, path) = 0;
    return 0;
}

static long duplicate_high(int descriptor) {
    struct rlimit limit = {0, 0};
    SYSCALL(getrlimit, RLIMIT_NOFILE, &limit);
    long lowest = (long)MIN(limit.rlim_cur, HIGHEST_DESCRIPTOR) - SPARE_DESCRIPTORS;
    return SYSCALL(fcntl, descriptor, F_DUPFD_CLOEXEC, MAX(lowest, 3));
}

static long open_high(const char *path, int flags, int mode) {
    long low = OPEN_PATH(path, flags | O_CLOEXEC | O_NOCTTY, mode);
    if (low < 0) return low;
    long high = duplicate_high(low);
    SYSCALL(close, low);
    return high;
}

long cwrap_lock_byte(int descriptor, int byte, int type, bool wait) {
    struct flock range = {.l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    return SYSCALL(fcntl, descriptor, wait ? F_SETLKW : F_SETLK, &range);
}

void cwrap_file_claim(struct file *file) {
    if (file->claimed) cwrap_lock_byte(cwrap_file_descriptor(file), WRITERS_BYTE, F_RDLCK, true);
}

bool cwrap_file_claim_alone(struct file *file) {
    return file->claimed && cwrap_lock_byte(cwrap_file_descriptor(file), WRITERS_BYTE, F_WRLCK, false) == 0;
}

long cwrap_file_open(struct file *file, int flags, int mode, bool keep) {
    struct stat status = {0};
    STAT_PATH(file->path, &status);
    struct identity existing = identity_from(&status);
    for (int standard = 1; standard <= 2 && (flags & O_APPEND); standard++)
        if (cwrap_is_open_on(standard, &existing)) return cwrap_file_share_standard(file, standard);

    /* Mapping needs read access, but holding a pipe's reading end would hide that its reader has gone. */
    file->claimed = !status.st_mode || S_ISREG(status.st_mode);
    file->flags = flags | (file->claimed ? O_RDWR : O_WRONLY);
    file->standard = 0;
    file->descriptor = open_high(file->path, file->flags | O_CREAT, mode);
    if (file->descriptor < 0) return file->descriptor;
    file->identity = cwrap_identify(file->descriptor);
    if (!file->claimed) return 0;

    long locked = keep ? -EAGAIN : cwrap_lock_byte(file->descriptor, WRITERS_BYTE, F_WRLCK, false);
    if (locked != -EAGAIN && locked != -EACCES) SYSCALL(ftruncate, file->descriptor, 0);
    cwrap_file_claim(file);
    return 0;
}

long cwrap_file_adopt(struct file *file, int descriptor) {
    file->standard = 0;
    file->claimed = true;
    file->flags = O_RDWR;
    file->identity = cwrap_identify(descriptor);
    file->descriptor = duplicate_high(descriptor);
    cwrap_file_claim(file);
    return MIN(file->descriptor, 0);
}

long cwrap_file_share_standard(struct file *file, int standard) {
    file->standard = standard;
    file->claimed = false;
    file->flags = O_WRONLY | O_APPEND;
    file->identity = cwrap_identify(standard);
    long size = READ_LINK(standard == 1 ? "/proc/self/fd/1" : "/proc/self/fd/2", file->path, PAGE - 1);
    file->path[MAX(size, 0)] = 0;
    return file->descriptor = duplicate_high(standard);
}

static long reopen(struct file *file) {
    if (file->standard && cwrap_is_open_on(file->standard, &file->identity)) return duplicate_high(file->standard);
    if (*file->path != '/') return -EBADF;
    long descriptor = open_high(file->path, file->flags | O_NONBLOCK, 0);
    if (descriptor < 0) return descriptor;
    if (!cwrap_is_open_on(descriptor, &file->identity)) {
        SYSCALL(close, descriptor);
        return -ESTALE;
    }
    if (file->claimed) cwrap_lock_byte(descriptor, WRITERS_BYTE, F_RDLCK, true);
    return descriptor;
}

long cwrap_file_descriptor(struct file *file) {
    int descriptor = LOAD(file->descriptor);
    if (descriptor < 0 || cwrap_is_open_on(descriptor, &file->identity)) return descriptor;
    cwrap_lock();
    if (!cwrap_is_open_on(file->descriptor, &file->identity)) STORE(file->descriptor, reopen(file));
    descriptor = file->descriptor;
    cwrap_unlock();
    return descriptor;
}

void cwrap_file_close(struct file *file) {
    int descriptor = EXCHANGE(file->descriptor, -EBADF);
    if (cwrap_is_open_on(descriptor, &file->identity)) SYSCALL(close, descriptor);
}

struct disk cwrap_disk_of(int descriptor) {
    enum { BTRFS = 0x9123683e, ZFS = 0x2fc12fc1, BCACHEFS = 0xca451a4e, F2FS = 0xf2f52010, NILFS = 0x3434, OVERLAY = 0x794c7630 };
    struct statfs system = {0};
    SYSCALL(fstatfs, descriptor, &system);
    uint32_t type = system.f_type;
    bool copies = type == BTRFS || type == ZFS || type == BCACHEFS || type == F2FS || type == NILFS;
    return (struct disk){copies, copies || type == OVERLAY, system.f_bavail * system.f_bsize};
}

long cwrap_write_all(int descriptor, const char *bytes, size_t *size) {
    while (*size) {
        long written = SYSCALL(write, descriptor, bytes, *size);
        if (written == -EAGAIN) {
            struct pollfd writable = {descriptor, POLLOUT, 0};
            POLL_ONE(&writable);
        } else if (written >= 0) {
            bytes += written;
            *size -= written;
        } else if (written != -EINTR) {
            if (written == -EPIPE) cwrap_swallow_signal(SIGPIPE);
            if (written == -EFBIG) cwrap_swallow_signal(SIGXFSZ);
            return written;
        }
    }
    return 0;
}
