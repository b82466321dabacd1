#include "cpu.h"

#include <stdatomic.h>

static atomic_bool simd_allowed = true;

bool nrq_uses_avx2(void) {
#if NRQ_HAVE_AVX2
    return simd_allowed && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
#else
    return false;
#endif
}

void nrq_allow_simd(bool allowed) { simd_allowed = allowed; }
