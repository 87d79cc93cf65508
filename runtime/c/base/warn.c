/* The runtime's own messages on stderr. */
#include <errno.h>

#include "base/file.h"
#include "base/text.h"

#define LONGEST_PART 300

static struct identity stderr_identity;
static bool remembered;

void cwrap_remember_stderr(void) {
    stderr_identity = cwrap_identify(2);
    remembered = true;
}

void cwrap_warn(const char *const *parts) {
    static char line[2 * PAGE];
    if (remembered && !same_identity(cwrap_identify(2), stderr_identity)) return;
    uint64_t mask = cwrap_block_signals();
    cwrap_lock();
    char *to = put_literal(line, "cwrap: ");
    for (; *parts && to + LONGEST_PART * ESCAPE_GROWTH + sizeof "...\n" < line + sizeof line; parts++) {
        size_t size = string_size(*parts);
        to = cwrap_put_escaped(to, (struct span){*parts, *parts + MIN(size, LONGEST_PART)}, false);
        if (size > LONGEST_PART) to = put_literal(to, "...");
    }
    *to++ = '\n';
    size_t size = to - line;
    cwrap_write_all(2, line, &size);
    cwrap_unlock();
    cwrap_restore_signals(mask);
}

const char *cwrap_error_text(long error) {
    static char unknown[sizeof "error " + NUMBER_ROOM];
    switch (-error) {
    case EPERM: return "operation not permitted";
    case ENOENT: return "no such file or directory";
    case EIO: return "input/output error";
    case EBADF: return "the program closed it";
    case ENOMEM: return "out of memory";
    case EACCES: return "permission denied";
    case ENODEV: return "not a regular file";
    case ENOTDIR: return "not a directory";
    case EISDIR: return "is a directory";
    case EMFILE: return "too many open files";
    case EFBIG: return "file too large";
    case ENOSPC: return "no space left on device";
    case EROFS: return "read-only file system";
    case EPIPE: return "broken pipe";
    case ENAMETOOLONG: return "file name too long";
    case EPROTO: return "not a trace of this version";
    case ESTALE: return "the file was replaced";
    case EDQUOT: return "disk quota exceeded";
    }
    *put_signed(put_literal(unknown, "error "), -error) = 0;
    return unknown;
}
