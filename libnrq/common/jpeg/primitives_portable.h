/* The vector arithmetic that the model is built on, in plain C. Counts are multiples of 16, and sums wrap. */

#include "band.h"

#define KERNEL

ALWAYS_INLINE void add_scaled(int16_t *restrict sums, const int16_t *row, int16_t factor, int count) {
#pragma GCC unroll 1
    for (int i = 0; i < count; i++) sums[i] = (int16_t)(sums[i] + scaled(row[i], factor));
}

/* The same for PLACES numbers, each with a factor of its own. */
ALWAYS_INLINE void add_each_scaled(int16_t *restrict sums, const int16_t *row, const int16_t *factors) {
    for (int i = 0; i < PLACES; i++) sums[i] = (int16_t)(sums[i] + scaled(row[i], factors[i]));
}

/* As add_scaled, in 1/32 and saturating. `dither` rounds: most steps of learning are below a weight's last bit. */
ALWAYS_INLINE void add_finely(int16_t *restrict sums, const int16_t *row, int16_t factor, int16_t dither) {
#pragma GCC unroll 1
    for (int i = 0; i < HIDDEN; i++) sums[i] = saturate(sums[i] + ((int16_t)(scaled(row[i], factor) + dither) >> 5));
}

/* A bit for each. */
ALWAYS_INLINE uint64_t nonzero_places(const int16_t *values) { return places_above(values, 0); }

/* Adds each of PLACES rows, which are `count` long, times its factor. */
ALWAYS_INLINE void add_rows(int16_t *restrict sums, const int16_t *rows, const int16_t *factors, int count) {
    for (uint64_t wanted = nonzero_places(factors); wanted; wanted &= wanted - 1)
        add_scaled(sums, rows + __builtin_ctzll(wanted) * count, factors[__builtin_ctzll(wanted)], count);
}

/* In 1/1024, for rows in 1/8192. */
ALWAYS_INLINE void apply_outputs(int32_t *restrict outputs, const int16_t *rows, const int16_t *active) {
    for (int output = 0; output < OUTPUTS; output++) {
        uint32_t sum = 0;
#pragma GCC unroll 1
        for (int i = 0; i < HIDDEN; i++) sum += (uint32_t)(rows[output * HIDDEN + i] * active[i]);
        outputs[output] = (int32_t)sum >> 13;
    }
}
