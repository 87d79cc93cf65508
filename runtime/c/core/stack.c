/* Stacks of open calls: each thread's home stack, and those of fibers, which are parked while they do not run. */
#include "core/stack.h"

#include "core/event.h"
#include "core/output.h"

#define FIRST_CAPACITY 32
#define BUCKET_BITS 12
#define MANUAL_KEY(id) (1ull << 63 | (uint32_t)(id))

static struct {
    uint32_t run, count, serials, labels;
    struct stack *buckets[1 << BUCKET_BITS];
} parked;

static struct stack **bucket_for(uint64_t key, uint64_t context) {
    return &parked.buckets[(key + 3 * context) * 0x9e3779b97f4a7c15 >> (64 - BUCKET_BITS)];
}

static size_t size_of_frames(uint32_t capacity) { return capacity * (sizeof(struct frame) + sizeof(struct opening)); }

/* With the states that the recording hooks take for granted. */
static struct frame *new_frames(uint32_t capacity) {
    struct frame *frames = cwrap_allocate(size_of_frames(capacity));
    for (uint32_t depth = 1; frames && depth < capacity; depth++) frames[depth].state = depth << DEPTH_SHIFT | IS_SHOWN;
    return frames;
}

static struct stack *new_stack(void) {
    struct stack *stack = cwrap_allocate(sizeof *stack);
    if (!stack) return NULL;
    stack->frames = new_frames(FIRST_CAPACITY);
    if (!stack->frames) return NULL;
    stack->capacity = FIRST_CAPACITY;
    stack->serial = ADD(parked.serials, 1);
    return stack;
}

static void free_stack(struct stack *stack) {
    cwrap_release(stack->frames, size_of_frames(stack->capacity));
    cwrap_release(stack->exceptions, MOST_EXCEPTIONS * sizeof *stack->exceptions);
    cwrap_release(stack, sizeof *stack);
}

static void make_current(struct thread *thread, struct stack *stack) {
    thread->stack = stack;
    thread->frames = stack->frames;
    thread->deepest = MIN(stack->capacity - 1, DEEPEST);
    thread->depth = stack->depth;
    thread->suspended_at = 0;
    thread->cor_id = thread->follows_cor_id ? stack->label : 0;
    CALL_OUTPUT(enter_stack, thread);
}

static struct stack *unpark(struct stack *stack) {
    if (!stack || !stack->is_parked) return NULL;
    struct stack **link = bucket_for(stack->parked_at, stack->context);
    while (*link != stack) link = &(*link)->next_parked;
    *link = stack->next_parked;
    stack->is_parked = false;
    parked.count--;
    return stack;
}

static void park(struct stack *stack, uint64_t key, uint64_t context) {
    cwrap_lock();
    stack->parked_at = key;
    stack->context = context;
    stack->is_parked = true;
    stack->next_parked = *bucket_for(key, context);
    PUBLISH(*bucket_for(key, context), stack);
    parked.count++;
    cwrap_unlock();
}

bool cwrap_any_parked(void) { return LOAD(parked.count); }

/* A home stack is freed by its thread alone, which keeps a pointer to it. */
static void discard(struct stack *stack) {
    if (stack && !stack->is_home) free_stack(stack);
}

bool cwrap_give_home_stack(struct thread *thread) {
    cwrap_lock();
    if (parked.run != cwrap_tracer.run) {
        for (size_t i = 0; parked.count && i < COUNT(parked.buckets); i++)
            while (parked.buckets[i]) discard(unpark(parked.buckets[i]));
        parked.run = cwrap_tracer.run;
        parked.labels = 0;
    }
    if (thread->home) thread->home->is_home = false;
    discard(thread->stack);
    struct stack *home = thread->stack = thread->home = new_stack();
    cwrap_unlock();
    if (!home) return false;
    home->is_home = true;
    thread->follows_cor_id = false;
    make_current(thread, home);
    return true;
}

static bool grow(struct thread *thread) {
    struct stack *stack = thread->stack;
    size_t size = stack->capacity * sizeof(struct frame);
    struct frame *frames = stack->capacity < DEEPEST ? new_frames(2 * stack->capacity) : NULL;
    if (!frames) return false;
    put_bytes((char *)frames, stack->frames, size);
    if (cwrap_tracer.measures) put_bytes((char *)(frames + 2 * stack->capacity), stack->frames + stack->capacity, size);
    cwrap_release(stack->frames, size_of_frames(stack->capacity));
    thread->frames = stack->frames = frames;
    stack->capacity *= 2;
    thread->deepest = MIN(stack->capacity - 1, DEEPEST);
    return true;
}

bool cwrap_push(struct thread *thread, const struct frame *frame) {
    if (thread->depth == thread->deepest && !grow(thread)) return false;
    thread->frames[++thread->depth] = *frame;
    if (cwrap_tracer.measures) *opening_of(thread, top_of(thread)) = (struct opening){0};
    return true;
}

static struct stack *take_keyed(uint64_t key, uint64_t context, bool also_homes) {
    cwrap_lock();
    struct stack *stack = *bucket_for(key, context);
    while (stack && (stack->parked_at != key || stack->context != context || (stack->is_home && !also_homes)))
        stack = stack->next_parked;
    unpark(stack);
    cwrap_unlock();
    return stack;
}

struct stack *cwrap_take_parked_at(uint64_t sp, uint64_t context) {
    return take_keyed(sp, context, true);
}

struct stack *cwrap_take_best_parked(uint64_t score(const struct stack *, const void *), const void *context) {
    struct stack *best = NULL;
    uint64_t best_score = 0;
    cwrap_lock();
    for (size_t i = 0; parked.count && i < COUNT(parked.buckets); i++) {
        for (struct stack *stack = parked.buckets[i]; stack; stack = stack->next_parked) {
            uint64_t points = score(stack, context);
            if (points > best_score) best = stack, best_score = points;
        }
    }
    unpark(best);
    cwrap_unlock();
    return best;
}

struct stack *cwrap_take_home(struct thread *thread) {
    cwrap_lock();
    struct stack *home = unpark(thread->home);
    cwrap_unlock();
    return home;
}

static void close_stack(struct thread *thread, struct stack *stack) {
    make_current(thread, stack);
    cwrap_unwind_to(thread, 0);
    discard(stack);
}

void cwrap_switch_stack(struct thread *thread, struct stack *next) {
    struct stack *stack = thread->stack;
    bool is_announced = thread->suspended_at;
    if (!next) {
        next = new_stack();
        if (!next) return;
        next->label = thread->follows_cor_id ? *thread->cor_id_address : (int)ADD(parked.labels, 1);
        next->is_manual = thread->follows_cor_id;
        next->is_announced = is_announced;
    }
    CALL_OUTPUT(leave_stack, thread);
    stack->depth = thread->depth;
    stack->is_announced = is_announced;
    uint64_t left_at = is_announced ? thread->suspended_at : top_of(thread)->sp;
    uint64_t key = stack->is_manual ? MANUAL_KEY(stack->label) : left_at;
    uint64_t context = is_announced && !stack->is_manual ? thread->suspended_in : 0;
    /* A fiber that was parked at the same address and in the same context has been overwritten, and will never wake. */
    struct stack *dead = stack->is_manual ? NULL : take_keyed(key, context, false);
    if (stack->depth || is_announced || stack->is_home) park(stack, key, context);
    else free_stack(stack);
    if (dead) close_stack(thread, dead);
    make_current(thread, next);
}

/* Once a thread has set cor_id, that alone says which stack it is on. */
void cwrap_follow_cor_id(struct thread *thread) {
    if (!thread->cor_id_address || *thread->cor_id_address == thread->cor_id) return;
    int id = *thread->cor_id_address;
    thread->follows_cor_id = true;
    cwrap_switch_stack(thread, id ? take_keyed(MANUAL_KEY(id), 0, false) : cwrap_take_home(thread));
}

void cwrap_close_parked_stacks(struct thread *thread) {
    struct stack *current = thread->stack;
    uint32_t depth = thread->depth;
    if (!cwrap_any_parked()) return;
    CALL_OUTPUT(leave_stack, thread);
    cwrap_lock();
    for (size_t i = 0; i < COUNT(parked.buckets); i++) {
        for (struct stack *stack = parked.buckets[i], *next; stack; stack = next) {
            next = stack->next_parked;
            if (stack->is_home && stack != thread->home) continue;
            close_stack(thread, unpark(stack));
        }
    }
    cwrap_unlock();
    current->depth = depth;
    make_current(thread, current);
}
