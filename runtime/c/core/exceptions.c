#include "core/exceptions.h"

#include "core/tracer.h"

#define LONGEST_TYPE 400

/* libstdc++'s __cxa_exception, which the thrown object follows. A landing pad gets the address of `kind`. */
struct header {
    union {
        const char *const *type_info;  /* its second word is the name */
        const struct header *original; /* after std::rethrow_exception: the end of the first throw's header */
    };
    uint64_t unread[9];
    uint64_t kind, unwinders_own[3];
};

#define GNU_CXX 0x474e5543432b2b00 /* "GNUCC++" and a 0 */
#define GNU_CXX_RETHROWN (GNU_CXX + 1)

static const struct header *header_of(uint64_t exception) {
    return (const struct header *)(exception - offsetof(struct header, kind));
}

/* The unwinding of pthread_exit and of a cancellation has the kind 0. */
bool cwrap_lands_with_exception(const struct registers *at) {
    return cwrap_tracer.marks_exceptions && *cwrap_callee_at(at) && header_of(exception_at(at))->kind;
}

/* It is a copy, since a destructor may unload the library that threw. */
static char *type_of(uint64_t exception) {
    const struct header *header = header_of(exception);
    if (header->kind == GNU_CXX_RETHROWN) header = header->original - 1;
    if (header->kind != GNU_CXX) return NULL;
    const char *name = header->type_info[1];
    name += *name == '*'; /* marks a type that is local to its file */
    return cwrap_copy_string(name, MIN(string_size(name), LONGEST_TYPE));
}

static struct exception *exception_of(const struct stack *stack, const struct frame *frame) {
    return &stack->exceptions[(frame->state & THROWN_BITS) / THROWN_UNIT - 1];
}

/* With more exceptions under way than there are places, the innermost ones leave no mark. */
static struct exception *place_for(struct stack *stack, uint64_t address) {
    if (!stack->exceptions) stack->exceptions = cwrap_allocate(MOST_EXCEPTIONS * sizeof *stack->exceptions);
    struct exception *unused = NULL;
    for (size_t i = 0; stack->exceptions && i < MOST_EXCEPTIONS; i++) {
        struct exception *place = &stack->exceptions[i];
        if (place->calls && place->address == address) return place;
        if (!place->calls) unused = place;
    }
    if (unused) *unused = (struct exception){.address = address, .type = type_of(address)};
    return unused;
}

void cwrap_mark_thrown(struct thread *thread, uint32_t depth, const struct registers *landing) {
    struct exception *exception = NULL;
    for (struct frame *frame = top_of(thread); frame > thread->frames + depth; frame--) {
        if (frame->state & THROWN_BITS) continue;
        if (!exception) exception = place_for(thread->stack, exception_at(landing));
        if (!exception) return;
        exception->calls++;
        frame->state |= (exception - thread->stack->exceptions + 1) * THROWN_UNIT;
    }
}

void cwrap_unmark_thrown(struct stack *stack, struct frame *frame) {
    if (!(frame->state & THROWN_BITS)) return;
    struct exception *exception = exception_of(stack, frame);
    frame->state &= ~THROWN_BITS;
    if (!--exception->calls && exception->type) cwrap_release(exception->type, string_size(exception->type) + 1);
}

void cwrap_catch_exception(struct thread *thread, uint64_t exception) {
    struct frame *frame = top_of(thread);
    for (; frame->state & THROWN_BITS && exception_of(thread->stack, frame)->address == exception; frame--)
        cwrap_unmark_thrown(thread->stack, frame);
}

const char *cwrap_thrown_type(const struct stack *stack, const struct frame *frame) {
    if (!(frame->state & THROWN_BITS)) return NULL;
    const char *type = exception_of(stack, frame)->type;
    return type ? type : "";
}
