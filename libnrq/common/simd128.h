/* Vectors of 128 bits, over which one set of kernels serves both NEON and WebAssembly. C's operators work on them lane
 * by lane. What needs an instruction of its own is in simd128_neon.h, which says what each does, and its twin. */
#ifndef NRQ_SIMD128_H
#define NRQ_SIMD128_H

#include "arithmetic.h"

#if NRQ_HAVE_NEON
#include "simd128_neon.h"
#else
#include "simd128_wasm.h"
#endif

ALWAYS_INLINE Words limited(Words values, Words limit) { return min_words(max_words(values, -limit), limit); }
ALWAYS_INLINE Wide wide_sum(Wide a, Wide b) { return (Wide){a.low + b.low, a.high + b.high}; }
ALWAYS_INLINE Wide wide_difference(Wide a, Wide b) { return (Wide){a.low - b.low, a.high - b.high}; }

/* Lets the compiler drop the work on upper lanes that nobody will read. */
ALWAYS_INLINE Wide lower_if(bool narrow, Wide values) { return narrow ? (Wide){values.low, values.low} : values; }

/* `count` is 4 or 8. */
ALWAYS_INLINE Words load_some(int count, const int16_t *from) {
    return count == 4 ? load_four(from) : load_words(from);
}

ALWAYS_INLINE void store_some(int count, int16_t *to, Words values) {
    if (count == 4)
        store_four(to, values);
    else
        store_words(to, values);
}

#endif
