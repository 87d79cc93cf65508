/* Keeps a thread's stack of open calls true to the machine's. All of this runs on the slow path. */
#ifndef CWRAP_STACK_H
#define CWRAP_STACK_H

#include "core/thread.h"

/* stack.c: which stacks there are */
bool cwrap_give_home_stack(struct thread *thread);
bool cwrap_push(struct thread *thread, const struct frame *frame);
/* Parks the current stack, or frees it if nothing can come back to it, and takes up `next`, or a new one if that is null. */
void cwrap_switch_stack(struct thread *thread, struct stack *next);
void cwrap_follow_cor_id(struct thread *thread);
void cwrap_close_parked_stacks(struct thread *thread);

/* These take the stack they find out of the parked ones. A score of 0 rejects a stack, and the highest wins. */
struct stack *cwrap_take_parked_at(uint64_t sp, uint64_t context);
struct stack *cwrap_take_best_parked(uint64_t score(const struct stack *, const void *), const void *context);
struct stack *cwrap_take_home(struct thread *thread);
bool cwrap_any_parked(void);

/* settle.c: which stack an event is on, and which calls were left since the last */
extern HIDDEN uintptr_t cwrap_first_stack; /* an address at the top of the first thread's stack */
/* Tells whether the call is a signal handler's. */
bool cwrap_settle_entry(struct thread *thread, const struct registers *at, uint64_t mask);
/* Tells whether the call that ends is known. If so, it is innermost now. */
bool cwrap_settle_exit(struct thread *thread, const struct registers *at);
void cwrap_settle_control(struct thread *thread, const struct registers *at);

#endif
