#include "cpu.h"

#include <stdatomic.h>

static atomic_bool simd_allowed = true;

bool nrq_uses_avx2(void) {
#if NRQ_HAVE_AVX2
    return simd_allowed && has_avx2();
#else
    return false;
#endif
}

bool nrq_simd_allowed(void) { return simd_allowed; }

void nrq_allow_simd(bool allowed) { simd_allowed = allowed; }
