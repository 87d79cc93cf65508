/* The general hooks' fast path. They work an event out on the side, and commit it only if the thread is as they
   found it. A signal handler may have changed anything in between, so what they read is not trusted until then. */
#include "core/event.h"

#include "log/log_line.h"
#include "record/trace.h"

#define EVENT_ROOM 384
#define COPY_UNIT 8
#define VALUES_ROOM 256
#define FRESH(place) (*(volatile typeof(place) *)&(place))
#define BARRIER() __asm__ volatile("" ::: "memory")

struct snapshot {
    struct thread *thread;
    uint32_t slow_entries, depth;
    uint64_t word;
    struct frame *top;
};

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

/* Stores a frame, appends bytes to the output and sets the word, or does none of it. */
INLINE bool commit(const struct snapshot *snapshot, uint64_t word, struct frame *place, const struct frame *frame, const char *bytes, size_t size) {
    struct thread *thread = snapshot->thread;
    if (unlikely(size && (uint32_t)snapshot->word + size + COPY_UNIT > thread->limit)) return false;
    const struct frame copy = *frame;
    const uint64_t before = snapshot->word, after = word + size;
    const uint32_t slow_entries = snapshot->slow_entries;
    __asm__ goto(".pushsection .data.rel.ro.local, \"aw\"\n"
                 ".balign 32\n"
                 "9: .long 0, 0\n"
                 "   .quad 1f, 4f - 1f, 5f\n"
                 ".popsection\n"
                 "   mov %c[rseq](%[thread]), %%rcx\n"
                 "   lea 9b(%%rip), %%rax\n"
                 "   jmp 1f\n"
                 "   .byte 0x0f, 0xb9, 0x3d\n" /* makes the signature an instruction, for disassemblers */
                 "   .long %c[signature]\n"
                 "5: mov %c[rseq](%[thread]), %%rcx\n"
                 "   movq $0, (%%rcx)\n"
                 "   jmp %l[failed]\n"
                 "1: mov %%rax, (%%rcx)\n"
                 "   mov %[live], %%eax\n"
                 "   cmp %%eax, %c[generation](%[thread])\n"
                 "   jne 5b\n"
                 "   mov %[slow_entries], %%eax\n"
                 "   cmp %%eax, %c[slow_entries_at](%[thread])\n"
                 "   jne 5b\n"
                 "   mov %c[word_at](%[thread]), %%rcx\n"
                 "   mov %[before], %%rax\n"
                 "   cmp %%rax, (%%rcx)\n"
                 "   jne 5b\n"
                 "   mov %%eax, %%edx\n"
                 "   add %c[output](%[thread]), %%rdx\n"
                 "   mov %[sp], %%rax\n   mov %%rax, 0(%[place])\n"
                 "   mov %[pc], %%rax\n   mov %%rax, 8(%[place])\n"
                 "   mov %[tick], %%rax\n mov %%rax, 16(%[place])\n"
                 "   mov %[rest], %%rax\n mov %%rax, 24(%[place])\n"
                 "   xor %%esi, %%esi\n"
                 "   jmp 3f\n"
                 "2: mov (%[bytes], %%rsi), %%rax\n"
                 "   mov %%rax, (%%rdx, %%rsi)\n"
                 "   add $8, %%rsi\n"
                 "3: cmp %[size], %%rsi\n"
                 "   jb 2b\n"
                 "   mov %[after], %%rax\n"
                 "   mov %%rax, (%%rcx)\n"
                 "4: mov %c[rseq](%[thread]), %%rcx\n"
                 "   movq $0, (%%rcx)\n" /* the kernel would read the descriptor even after a dlclose */
                 :
                 : [thread] "r"(thread), [place] "r"(place), [bytes] "r"(bytes), [size] "r"(size), [live] "m"(cwrap_live.generation),
                   [slow_entries] "rm"(slow_entries), [before] "rm"(before), [after] "rm"(after), [sp] "rm"(copy.sp), [pc] "rm"(copy.pc),
                   [tick] "rm"(copy.tick), [rest] "rm"(copy.function_and_state), [signature] "i"(RSEQ_SIGNATURE),
                   [rseq] "i"(THREAD_RSEQ), [generation] "i"(THREAD_GENERATION), [word_at] "i"(THREAD_WORD),
                   [slow_entries_at] "i"(offsetof(struct thread, slow_entries)), [output] "i"(THREAD_OUTPUT)
                 : "rax", "rcx", "rdx", "rsi", "cc", "memory"
                 : failed);
    thread->depth = WORD_DEPTH(word);
    return true;
failed:
    return false;
}

/* The start of a call's line, or null if the line needs the slow path. */
INLINE char *begin_line(char *to, const struct thread *thread, const struct function *function, uint32_t depth) {
    size_t indent = indent_at(thread, depth);
    if (PREFIX_ROOM + indent + function->name_size + PUNCTUATION_ROOM > EVENT_ROOM) return NULL;
    return put_indent(put_prefix(to, thread), indent);
}

INLINE bool is_unchanged(const struct snapshot *snapshot) {
    BARRIER();
    return FRESH(snapshot->thread->slow_entries) == snapshot->slow_entries;
}

/* In a curt log a call's line waits, and is written when the next event shows whether anything is inside. */
INLINE char *put_pending(char *to, const struct snapshot *snapshot, const struct frame *top, bool is_folded) {
    if (!(top->state & IS_SHOWN) || !is_unchanged(snapshot)) return NULL;
    const struct function *function = function_of(top->function);
    to = begin_line(to, snapshot->thread, function, shown_depth(top) - 1);
    return to ? put_curt_entry(to, function, top->number, NULL, is_folded ? FOLDED : LEFT_OPEN) : NULL;
}

INLINE char *put_log_entry(char *to, const struct snapshot *snapshot, const struct frame *top, const struct call *call) {
    if (cwrap_settings.curt) return snapshot->word & PENDING ? put_pending(to, snapshot, top, false) : to;
    to = begin_line(to, snapshot->thread, call->function, shown_depth(top));
    return to ? put_long_entry(to, call->function, call->number) : NULL;
}

INLINE char *put_log_exit(char *to, const struct snapshot *snapshot, const struct frame *top, const struct function *function) {
    if (snapshot->word & PENDING) return put_pending(to, snapshot, top, true);
    to = begin_line(to, snapshot->thread, function, shown_depth(top));
    return to ? put_exit(to, function, NULL, false) : NULL;
}

/* The copy goes in whole units, so a log line is followed by the blanks that the window is padded with. */
INLINE char *pad_line(char *end) {
    if (end) put_literal(end, "        ");
    return end;
}

/* Advances *tick to now. False if so long has passed that a follower should hear of this event at once. */
INLINE bool advance(uint64_t *tick, uint64_t *delta) {
    *delta = cwrap_trace.timed ? trace_clock() - *tick : 0;
    *tick += *delta;
    return *delta <= cwrap_trace.longest_fast_delta;
}

INLINE bool can_output(const struct thread *thread) { return thread->limit && !thread->holds_text; }

/* False if the values need more room, which the slow path has. capture is null where nothing is captured. */
INLINE bool capture_all(const struct registers *at, struct capture *capture) {
    if (capture) cwrap_capture(at, capture);
    return !capture || !capture->is_cut;
}

INLINE char *put_values(char *to, const struct capture *capture) {
    _Static_assert(EVENT_HEAD_ROOM + 3 * VARINT_ROOM + VALUES_ROOM + COPY_UNIT <= EVENT_ROOM, "an event with values fits");
    char *end = put_varint(put_varint(to + 2, capture->entry), capture->size);
    return end_operation(to, OP_VALUES, put_bytes(end, (const char *)capture->bytes, capture->size));
}

INLINE bool enter_quickly(const struct registers *at, struct call *call, struct capture *capture) {
    struct snapshot snapshot;
    if (!take_snapshot(&snapshot) || is_triggering(call->function)) return false;
    const struct frame top = *snapshot.top;
    uint64_t gap = top.sp - at->rsp, word = snapshot.word + (1ull << 32), delta;
    bool may_be_left = gap == 0 && (top.pc == at->pc || at->slot.entry == (uint16_t)at->pc);
    if (gap > NEAR || may_be_left || snapshot.depth >= snapshot.thread->deepest || !is_unchanged(&snapshot)) return false;
    decide(call, &top);
    if (unlikely(call->is_first_past_limit || is_breaking(call))) return false;
    if (!(call->flags & IS_SHOWN) && cwrap_tracer.shows_all) return true;

    struct frame frame = frame_for(call, &top, at->rsp, at->pc);
    char bytes[EVENT_ROOM], *end = bytes;
    if (cwrap_tracer.output == TO_TRACE) frame.tick = top.tick;
    if (is_output(frame.state)) {
        if (!can_output(snapshot.thread)) return false;
        if (cwrap_tracer.output == TO_TRACE) {
            if (!capture_all(at, capture) || !advance(&frame.tick, &delta)) return false;
            end = put_call(bytes, delta, call, capture);
            if (capture && capture->has_values) end = put_values(end, capture);
        } else {
            if (!(end = pad_line(put_log_entry(bytes, &snapshot, &top, call)))) return false;
            if (cwrap_settings.curt) word |= PENDING;
        }
    }
    return commit(&snapshot, word, snapshot.top + 1, &frame, bytes, end - bytes);
}

__attribute__((noinline)) static bool enter_with_capture(const struct registers *at, struct call *call) {
    uint8_t values[VALUES_ROOM];
    return enter_quickly(at, call, &(struct capture){.bytes = values, .room = sizeof values});
}

void cwrap_on_enter(const struct registers *at) {
    if (unlikely(!at->slot.function)) return;
    struct call call = {.function = function_of(at->slot.function)};
    if (cwrap_tracer.needs_no_stack) {
        if (call.function->wanted) ADD(*call.function->counter, 1);
    } else if (call.function->wanted || call.function->open) {
        bool is_done = unlikely(call.function->traits & CAPTURED) ? enter_with_capture(at, &call) : enter_quickly(at, &call, NULL);
        if (!is_done) cwrap_enter_slowly(at, &call);
    }
}

INLINE bool exit_quickly(const struct registers *at, const struct function *function, struct capture *capture) {
    struct snapshot snapshot;
    if (!take_snapshot(&snapshot) || !snapshot.depth) return false;
    const struct frame top = *snapshot.top;
    struct frame parent = snapshot.top[-1];
    /* An exit site may be past the epilogue when the entry site was not before the prologue. */
    bool is_here = top.sp - at->rsp <= NEAR || (at->rsp - top.sp <= NEAR && parent.sp > at->rsp);
    if (top.function != function->id || !is_here) return false;

    uint64_t word = snapshot.word - (1ull << 32), delta;
    char bytes[EVENT_ROOM], *end = bytes;
    if (cwrap_tracer.output == TO_TRACE) parent.tick = top.tick;
    if (is_output(top.state)) {
        if (!can_output(snapshot.thread)) return false;
        if (cwrap_tracer.output == TO_TRACE) {
            if (!capture_all(at, capture) || !advance(&parent.tick, &delta)) return false;
            end = put_return(capture && capture->has_values ? put_values(bytes, capture) : bytes, delta);
        } else {
            if (!(end = pad_line(put_log_exit(bytes, &snapshot, &top, function)))) return false;
            word &= ~PENDING;
        }
    }
    if (!commit(&snapshot, word, snapshot.top - 1, &parent, bytes, end - bytes)) return false;
    release_call(&top);
    return true;
}

__attribute__((noinline)) static bool exit_with_capture(const struct registers *at, const struct function *function) {
    uint8_t values[VALUES_ROOM];
    return exit_quickly(at, function, &(struct capture){.bytes = values, .room = sizeof values});
}

void cwrap_on_exit(const struct registers *at) {
    if (unlikely(!at->slot.function)) return;
    const struct function *function = function_of(at->slot.function);
    if (!function->on) return;
    bool is_done = unlikely(function->traits & CAPTURED) ? exit_with_capture(at, function) : exit_quickly(at, function, NULL);
    if (!is_done) cwrap_exit_slowly(at);
}

/* Most calls of setjmp, and most landing pads, find no call left behind. */
void cwrap_on_control(const struct registers *at) {
    struct snapshot snapshot;
    if (at->control <= CONTROL_LANDING && take_snapshot(&snapshot)) {
        uint64_t gap = snapshot.top->sp - at->rsp;
        if (gap <= NEAR && (gap || at->control == CONTROL_LANDING) && is_unchanged(&snapshot)) return;
    }
    cwrap_control_slowly(at);
}
