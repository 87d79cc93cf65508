/* All that the core knows of the log and the recorder. entry/tracing.c chooses one when tracing starts.

   The fast paths do not come through here: they are in entry/, above the outputs, and have their code inlined. */
#ifndef CWRAP_OUTPUT_H
#define CWRAP_OUTPUT_H

#include "core/thread.h"
#include "core/tracer.h"

struct call;

/* An output leaves null what it has no use for, but for the first three. It fills this in when its file is opened: an
   initialiser would cost every module a relocation of 24 bytes for each pointer, and the loader's time with tracing off. */
struct output {
    /* With the lock held. */
    uint8_t (*traits_of)(const struct function *function);
    void (*after_fork)(void);
    void (*close)(void);

    /* Sets flags of the trace's header, and tells whether any is new. It takes no lock. */
    bool (*mark)(uint32_t flags);

    /* The rest run on the thread's slow path. */
    void (*reset_thread)(struct thread *thread); /* forgets what it wrote in an earlier run, or in the parent process */
    void (*start_thread)(struct thread *thread); /* it is new to this run */
    void (*end_thread)(struct thread *thread);
    void (*begin_slow_path)(struct thread *thread);
    void (*end_slow_path)(struct thread *thread); /* sets thread->limit, and so opens or closes the fast path */
    void (*leave_stack)(struct thread *thread);
    void (*enter_stack)(struct thread *thread);

    /* Writes a shown call's entry and pushes its frame. False if that cannot be pushed. */
    bool (*enter)(struct thread *thread, const struct call *call, const struct frame *frame, const struct registers *at);
    /* Writes the end of the innermost call. `at` is null if it was left without returning. */
    void (*exit)(struct thread *thread, const struct registers *at);
    void (*pass_limit)(struct thread *thread, const struct function *function);
    void (*flush)(struct thread *thread); /* leaves the output whole, since the process may end or fork next */
};

#define CALL_OUTPUT(operation, ...) \
    do { \
        const struct output *output_ = cwrap_tracer.output; \
        if (output_->operation) output_->operation(__VA_ARGS__); \
    } while (0)

#endif
