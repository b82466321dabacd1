/* The choice between portable and AVX2 code, for the papers' kernels. libnrq takes it as an argument. */
#ifndef NRQ_CPU_H
#define NRQ_CPU_H

#include "common/platform.h"

/* Whether to run AVX2 kernels. Both kinds give the same bytes. */
NRQ_PRIVATE bool nrq_uses_avx2(void);

/* false forces the portable kernels; true allows AVX2 where the processor has it. */
NRQ_PRIVATE void nrq_allow_simd(bool allowed);

/* What Python passes on to libnrq. */
NRQ_PRIVATE bool nrq_simd_allowed(void);

#endif
