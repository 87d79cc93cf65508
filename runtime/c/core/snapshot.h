/* A thread's state as the general hooks' fast path reads it. A signal handler may change the state at any moment, so nothing that
   was read is trusted until is_unchanged, or the commit, has found that no slow path ran in between. */
#ifndef CWRAP_SNAPSHOT_H
#define CWRAP_SNAPSHOT_H

#include "core/thread.h"

#define EVENT_ROOM 384 /* for the bytes of one event on the fast path */
#define COPY_UNIT 8    /* the commit copies whole units of this size */

#ifndef __ASSEMBLER__
#define FRESH(place) (*(volatile typeof(place) *)&(place))
#define BARRIER() __asm__ volatile("" ::: "memory")

struct snapshot {
    struct thread *thread;
    uint32_t slow_entries, depth;
    uint64_t word;
    struct frame *top;
};

/* What a commit stores beside a frame. */
struct opening_store {
    struct opening content, *place;
};

/* False if the fast path is closed. */
INLINE bool take_snapshot(struct snapshot *snapshot) {
    struct thread *thread = snapshot->thread = current_thread();
    if (unlikely(!thread)) return false;
    snapshot->slow_entries = FRESH(thread->slow_entries);
    if (unlikely(FRESH(thread->generation) != FRESH(cwrap_live.generation))) return false;
    snapshot->word = *(volatile uint64_t *)FRESH(thread->word);
    snapshot->depth = WORD_DEPTH(snapshot->word);
    snapshot->top = FRESH(thread->frames) + snapshot->depth;
    const int *cor_id = FRESH(thread->cor_id_address);
    if (unlikely(FRESH(thread->slow_entries) != snapshot->slow_entries)) return false;
    BARRIER();
    return !cor_id || *cor_id == thread->cor_id;
}

INLINE bool is_unchanged(const struct snapshot *snapshot) {
    BARRIER();
    return FRESH(snapshot->thread->slow_entries) == snapshot->slow_entries;
}
#endif

#endif
