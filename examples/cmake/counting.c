#include "counting.h"

static int is_prime(int number) {
    for (int divisor = 2; divisor * divisor <= number; divisor++)
        if (number % divisor == 0) return 0;
    return number > 1;
}

int count_primes(int first, int last) {
    int count = 0;
    for (int number = first; number <= last; number++) count += is_prime(number);
    return count;
}
