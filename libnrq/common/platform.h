/* What depends on the compiler and the processor. Every source includes this before nrq.h. */
#ifndef NRQ_PLATFORM_H
#define NRQ_PLATFORM_H

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "codebooks are used where they lie, which needs a little-endian processor"
#endif

#define NRQ_API __attribute__((visibility("default")))

/* Entry points that only the Python package calls. They are no part of the library's interface. */
#ifdef NRQ_FOR_PYTHON
#define NRQ_PRIVATE NRQ_API
#else
#define NRQ_PRIVATE
#endif

#include "include/nrq.h"

/* Also compiles one body into both a portable and an AVX2 kernel. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* Keeps a hot loop out of a large caller, where it would have to share registers. */
#define NEVER_INLINE static __attribute__((noinline))

/* The value, which the compiler may not take apart again to regroup it with later operations. */
#define SETTLED(value)                                                                                                 \
    __extension__({                                                                                                    \
        __auto_type settled = (value);                                                                                 \
        __asm__("" : "+r"(settled));                                                                                   \
        settled;                                                                                                       \
    })

#if defined(__x86_64__)
#define NRQ_HAVE_AVX2 1
#define NRQ_AVX2 __attribute__((target("avx2,bmi,bmi2,lzcnt")))
#include "x86.h"
#else
#define NRQ_HAVE_AVX2 0
#endif

#if defined(__aarch64__) && defined(__ARM_NEON)
#define NRQ_HAVE_NEON 1
#else
#define NRQ_HAVE_NEON 0
#endif

/* NEON, or WebAssembly's SIMD. A build for either may assume it. */
#if NRQ_HAVE_NEON || defined(__wasm_simd128__)
#define NRQ_HAVE_SIMD128 1
#ifdef NRQ_NO_PORTABLE_TWINS /* which are a fifth of a download */
#define TAKES_SIMD128(allowed) ((void)(allowed), true)
#else
#define TAKES_SIMD128(allowed) (allowed)
#endif
#else
#define NRQ_HAVE_SIMD128 0
#endif

#endif
