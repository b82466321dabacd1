/* What every kernel file shares: exporting, and the choice between portable and AVX2 code. */
#ifndef NRQ_CPU_H
#define NRQ_CPU_H

#include <stdbool.h>

#define NRQ_EXPORT __attribute__((visibility("default")))

/* Also compiles one body into both a portable and an AVX2 kernel. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))

#if defined(__x86_64__)
#define NRQ_HAVE_AVX2 1
#define NRQ_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#else
#define NRQ_HAVE_AVX2 0
#endif

/* Whether kernel tables should hand out their AVX2 entries. Both kinds give the same bytes. */
NRQ_EXPORT bool nrq_uses_avx2(void);

/* false forces the portable kernels; true allows AVX2 where the processor has it. */
NRQ_EXPORT void nrq_allow_simd(bool allowed);

#endif
