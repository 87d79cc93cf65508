#include "work.h"

static int leaf(int n) { return half(n) + 1; }

int work(int n) { return leaf(n) * 2; }
