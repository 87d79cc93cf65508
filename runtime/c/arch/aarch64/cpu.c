/* What a process must learn of its processor, kernel and glibc. */
#include "arch/aarch64/cpu.h"

#include <pthread.h>

#include "base/symbols.h"

uint32_t cwrap_vector_features;

void cwrap_learn_processor(void) {
    enum { SVE_IN_HWCAP = 22, SME_IN_HWCAP2 = 23 };
    bool has_sve = cwrap_auxiliary_value(AT_HWCAP) >> SVE_IN_HWCAP & 1;
    bool has_sme = cwrap_auxiliary_value(AT_HWCAP2) >> SME_IN_HWCAP2 & 1;
    cwrap_vector_features = has_sve << HAS_SVE_BIT | has_sme << HAS_SME_BIT;
}

size_t cwrap_page_size(void) { return cwrap_auxiliary_value(AT_PAGESZ); }

size_t cwrap_control_block_distance(void) {
    static size_t distance; /* threads that race find the same */
    if (!distance) {
        typeof(pthread_self) *self = cwrap_find_libc_function("pthread_self");
        distance = thread_pointer() - (char *)(self ? self : pthread_self)();
    }
    return distance;
}
