#pragma once

#ifdef __cplusplus
extern "C"
#endif
/* Counts the primes from first to last. */
int count_primes(int first, int last);
