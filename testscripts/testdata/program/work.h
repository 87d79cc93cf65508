#ifndef WORK_H
#define WORK_H

static inline int half(int n) { return n / 2; }

int work(int n);

#endif
