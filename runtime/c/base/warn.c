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

/* clang-format off */
#define EACH_ERROR(ROW) \
    ROW(EPERM, "operation not permitted") \
    ROW(ENOENT, "no such file or directory") \
    ROW(EIO, "input/output error") \
    ROW(EBADF, "the program closed it") \
    ROW(ENOMEM, "out of memory") \
    ROW(EACCES, "permission denied") \
    ROW(ENODEV, "not a regular file") \
    ROW(ENOTDIR, "not a directory") \
    ROW(EISDIR, "is a directory") \
    ROW(EMFILE, "too many open files") \
    ROW(EFBIG, "file too large") \
    ROW(ENOSPC, "no space left on device") \
    ROW(EROFS, "read-only file system") \
    ROW(EPIPE, "broken pipe") \
    ROW(ENAMETOOLONG, "file name too long") \
    ROW(EPROTO, "not a trace of this version") \
    ROW(ENOEXEC, "another processor's trace") \
    ROW(ESTALE, "the file was replaced") \
    ROW(EDQUOT, "disk quota exceeded")
/* clang-format on */
#define ERROR_NUMBER(number, text) number,
#define ERROR_TEXT(number, text) text "\0"

const char *cwrap_error_text(long error) {
    static char unknown[sizeof "error " + NUMBER_ROOM];
    static const uint8_t numbers[] = {EACH_ERROR(ERROR_NUMBER)};
    const char *text = EACH_ERROR(ERROR_TEXT);
    for (size_t i = 0; i < COUNT(numbers); i++, text = next_string(text))
        if (numbers[i] == -error) return text;
    *put_signed(put_literal(unknown, "error "), -error) = 0;
    return unknown;
}
