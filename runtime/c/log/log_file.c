/* Gets lines into the log. No line waits in the process's own memory, so a crash loses none.

   Usually each is one write. When one thread logs a flood to a file that no other process is writing, the file grows
   by a window of blanks, which is mapped and filled in by that thread's fast path. Anyone else who has a line closes
   the window first, which cuts the blanks off. A copy-on-write file system gets no window: when it is full, a write
   to one would kill the program. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <time.h>

#include "base/file.h"
#include "log/log.h"

#define WINDOW (2 << 20) /* a huge page, where the file system has them: small ones cost more to fault in than to fill */
#define BLANKS (64 * 1024)
#define FLOOD_LINES 2048
#define FLOOD_NANOSECONDS 100000000
#define WINDOW_IS_OPEN 0x80000000u /* in cwrap_live.log_writers, which otherwise counts the writes under way */
#define OVERRUN 512                /* how far past `used` a commit that was interrupted can have written */

static struct {
    struct file file;
    char pattern[PAGE];
    bool shares_stdout;
    uint64_t opened_at;

    const struct thread *last_writer;
    uint32_t streak;
    uint64_t streak_start;

    struct thread *owner;
    bool windows_are_over;
    char *window, *blanks;
    uint64_t window_offset, file_end;
} log;

bool cwrap_log_shares_stdout(void) { return log.shares_stdout; }
uint64_t cwrap_log_age(void) { return cwrap_nanoseconds(CLOCK_MONOTONIC) - log.opened_at; }

static void fail(const char *what, long error) {
    cwrap_lock();
    if (!cwrap_tracer.failed) {
        const char *name = log.file.standard == 1 ? "stdout" : log.file.standard ? "stderr" : log.file.path;
        WARN(what, name, ": ", cwrap_error_text(error), "; the program runs on without it");
    }
    cwrap_give_up();
    cwrap_unlock();
}

static long open_path(bool keep) {
    char *to = log.file.path;
    for (const char *from = log.pattern; *from && to < log.file.path + PAGE - NUMBER_ROOM; from++) {
        if (after_prefix(from, "%p")) to = put_number(to, SYSCALL(getpid)), from++;
        else *to++ = *from;
    }
    *to = 0;
    return cwrap_file_open(&log.file, O_APPEND, 0666, keep);
}

static long open_destination(const char *name) {
    if (!name || same_string(name, "0") || same_string(name, "stdout")) return cwrap_file_share_standard(&log.file, 1);
    if (same_string(name, "stderr")) return cwrap_file_share_standard(&log.file, 2);
    long error = cwrap_absolute_path(log.pattern, same_string(name, "1") ? "cwrap.out" : name);
    if (error) return error;
    /* Programs that this one starts find the same file, and know to add to it. */
    cwrap_export("CWRAP_LOG_FILE", log.pattern);
    cwrap_export("CWRAP_LOG_OPEN", log.pattern);
    return open_path(cwrap_settings.log_open && same_string(cwrap_settings.log_open, log.pattern));
}

bool cwrap_log_open(void) {
    cwrap_fill_log_output();
    long result = open_destination(cwrap_settings.log_file);
    if (result < 0) fail("CWRAP_LOG_FILE: cannot open the log ", result);
    log.shares_stdout = cwrap_is_open_on(1, &log.file.identity);
    log.opened_at = cwrap_nanoseconds(CLOCK_MONOTONIC);
    return result >= 0;
}

void cwrap_log_close(void) {
    cwrap_log_close_window(true);
    cwrap_stop_catching_crashes();
    cwrap_file_close(&log.file);
}

void cwrap_log_after_fork(void) {
    log.owner = NULL;
    log.streak = 0;
    if (log.file.standard || !cwrap_contains(log.pattern, "%p")) {
        cwrap_file_claim(&log.file);
        return;
    }
    cwrap_file_close(&log.file);
    long result = open_path(false);
    if (result < 0) fail("CWRAP_LOG_FILE: cannot open the log ", result);
}

/* Changing the file's size is safe only while no other process can append. */
static bool claim_end(uint64_t expected) {
    if (!cwrap_file_claim_alone(&log.file)) return false;
    if (cwrap_identify(log.file.descriptor).size == expected) return true;
    cwrap_file_claim(&log.file);
    return false;
}

static void cut_file(uint64_t expected_end, uint64_t end) {
    if (!claim_end(expected_end)) return;
    SYSCALL(ftruncate, log.file.descriptor, end);
    cwrap_file_claim(&log.file);
}

static void fill_with_blanks(char *to, size_t size) {
    while (size--) *to++ = ' ';
}

/* Writing the blanks, and not just growing the file, makes a full disk an error here and not a SIGBUS later.
   One write lets the kernel use one huge page. */
static bool add_blanks(uint64_t end) {
    static struct iovec parts[WINDOW / BLANKS + 1];
    size_t size = end - log.file_end, count = 0;
    for (size_t left = size - 1; left; left -= MIN(left, BLANKS)) parts[count++] = (struct iovec){log.blanks, MIN(left, BLANKS)};
    parts[count++] = (struct iovec){"\n", 1};
    if (!claim_end(log.file_end)) return false;
    long written = SYSCALL(writev, log.file.descriptor, parts, count);
    if (written == -EFBIG) cwrap_swallow_signal(SIGXFSZ);
    if (written == (long)size) log.file_end = end;
    else SYSCALL(ftruncate, log.file.descriptor, log.file_end);
    cwrap_file_claim(&log.file);
    return log.file_end == end;
}

static bool map_last_window(void) {
    uint64_t offset = log.file_end - WINDOW;
    long mapped = SYSCALL(mmap, log.window, WINDOW, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, log.file.descriptor, offset);
    if (mapped < 0) return false;
    SYSCALL(madvise, log.window, WINDOW, MADV_HUGEPAGE);
    log.window_offset = offset;
    log.streak_start = cwrap_nanoseconds(CLOCK_MONOTONIC);
    return true;
}

static bool prepare_windows(void) {
    if (!log.blanks) {
        log.blanks = cwrap_allocate(BLANKS);
        if (log.blanks) fill_with_blanks(log.blanks, BLANKS);
    }
    char *room = log.window ? NULL : cwrap_allocate(2 * WINDOW);
    if (room) log.window = (char *)ROUND_UP((uintptr_t)room, WINDOW);
    return log.blanks && log.window && cwrap_can_halt_fast_paths();
}

static bool place_first_window(struct thread *thread) {
    uint64_t position = log.file_end = cwrap_identify(cwrap_file_descriptor(&log.file)).size;
    if ((position + 1) % WINDOW == 0 || !add_blanks(ROUND_UP(position + 1, WINDOW))) return false;
    if (!map_last_window()) {
        cut_file(log.file_end, position);
        return false;
    }
    thread->output = log.window;
    *used_of(thread) = position % WINDOW;
    return true;
}

static void open_window(struct thread *thread) {
    if (!log.file.claimed || log.windows_are_over || !thread->has_rseq || current_thread() != thread) return;
    if (cwrap_disk_of(cwrap_file_descriptor(&log.file)).copies_on_write) {
        if (!EXCHANGE(log.windows_are_over, true))
            WARN("the log is on a copy-on-write file system, where each line takes a system call; cwrap record is faster");
        return;
    }
    cwrap_lock();
    if (prepare_windows() && __sync_bool_compare_and_swap(&cwrap_live.log_writers, 0, WINDOW_IS_OPEN)) {
        if (place_first_window(thread)) STORE(log.owner, thread);
        else ADD(cwrap_live.log_writers, -WINDOW_IS_OPEN);
    }
    if (log.owner) cwrap_catch_crashes(thread);
    cwrap_unlock();
}

void cwrap_log_close_window(bool for_good) {
    cwrap_lock();
    struct thread *owner = EXCHANGE(log.owner, NULL);
    log.windows_are_over |= for_good;
    log.streak = 0;
    if (owner) {
        cwrap_halt_fast_paths();
        uint32_t used = LOAD(*used_of(owner));
        fill_with_blanks(log.window + used, MIN(WINDOW - 1 - used, OVERRUN));
        cut_file(log.file_end, log.window_offset + used);
        ADD(cwrap_live.log_writers, -WINDOW_IS_OPEN);
    }
    cwrap_unlock();
}

/* The last byte stays a newline, in case the blanks have to stay. */
uint32_t cwrap_log_window_limit(const struct thread *thread) { return LOAD(log.owner) == thread ? WINDOW - 1 : 0; }

static bool put_in_window(struct thread *thread, const char *lines, size_t size) {
    uint32_t *used = used_of(thread);
    if (log.owner != thread || size > WINDOW / 2) return false;
    if (*used + size >= WINDOW) {
        size_t head = WINDOW - *used;
        bool is_flood = cwrap_nanoseconds(CLOCK_MONOTONIC) - log.streak_start < 8 * FLOOD_NANOSECONDS;
        if (!is_flood || !add_blanks(log.file_end + WINDOW)) return false;
        put_bytes(log.window + *used, lines, head);
        if (!map_last_window()) return false;
        cwrap_prefault(log.window, WINDOW);
        *used = 0, lines += head, size -= head;
    }
    put_bytes(log.window + *used, lines, size);
    *used += size;
    return true;
}

/* Threads race over these fields, which at worst opens a window early or late. */
static void watch_for_flood(struct thread *thread) {
    if (log.last_writer != thread) log.streak = 0;
    log.last_writer = thread;
    if (++log.streak == 16) log.streak_start = cwrap_nanoseconds(CLOCK_MONOTONIC);
    if (log.streak < FLOOD_LINES) return;
    log.streak = 0;
    if (cwrap_nanoseconds(CLOCK_MONOTONIC) - log.streak_start < FLOOD_NANOSECONDS) open_window(thread);
}

void cwrap_log_write(struct thread *thread, const char *lines, size_t size) {
    if (!cwrap_tracer.running) return;
    while (ADD(cwrap_live.log_writers, 1) & WINDOW_IS_OPEN) {
        ADD(cwrap_live.log_writers, -1);
        cwrap_lock();
        bool is_written = put_in_window(thread, lines, size);
        if (!is_written) cwrap_log_close_window(false);
        cwrap_unlock();
        if (is_written) return;
    }
    size_t left = size;
    long descriptor = cwrap_file_descriptor(&log.file);
    long error = descriptor < 0 ? descriptor : cwrap_write_all(descriptor, lines, &left);
    ADD(cwrap_live.log_writers, -1);
    if (!error) {
        watch_for_flood(thread);
        return;
    }
    uint64_t end = cwrap_identify(descriptor).size;
    if (left < size) cut_file(end, end - (size - left));
    fail("cannot write the log to ", error);
}
