/* The runtime's own messages on stderr. */
#include <errno.h>
#include <stdarg.h>

#include "base/file.h"
#include "base/text.h"

#define LONGEST_PART 300

static struct identity stderr_identity;
static bool remembered;

void cwrap_remember_stderr(void) {
    stderr_identity = cwrap_identify(2);
    remembered = true;
}

void cwrap_warn(const char *part, ...) {
    static char line[2 * PAGE];
    if (remembered && !cwrap_is_open_on(2, &stderr_identity)) return;
    uint64_t mask = cwrap_block_signals();
    cwrap_lock();
    char *to = put_literal(line, "cwrap: ");
    va_list parts;
    va_start(parts, part);
    for (; part && to + LONGEST_PART * ESCAPE_GROWTH + sizeof "...\n" < line + sizeof line; part = va_arg(parts, const char *)) {
        size_t size = string_size(part);
        to = cwrap_put_escaped(to, (struct span){part, part + MIN(size, LONGEST_PART)}, false);
        if (size > LONGEST_PART) to = put_literal(to, "...");
    }
    va_end(parts);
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
