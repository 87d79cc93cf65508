// Shares a small job between two threads, which both call into a shared library.
#include <cstdio>
#include <thread>

#include "counting.h"

int main() {
    int upper = 0;
    std::thread helper([&upper] { upper = count_primes(5, 8); });
    int lower = count_primes(1, 4);
    helper.join();
    std::printf("%d primes up to 8\n", lower + upper);
}
