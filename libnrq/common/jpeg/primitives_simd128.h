/* The arithmetic of primitives_portable.h for NEON and WebAssembly. No factor is ever -2^15. */

#include "band.h"
#include "common/simd128.h"

#define KERNEL

ALWAYS_INLINE void add_scaled(int16_t *restrict sums, const int16_t *row, int16_t factor, int count) {
#pragma GCC unroll 8
    for (int i = 0; i < count; i += 8)
        store_words(sums + i, load_words(sums + i) + scaled_words(load_words(row + i), words(factor)));
}

ALWAYS_INLINE void add_each_scaled(int16_t *restrict sums, const int16_t *row, const int16_t *factors) {
#pragma GCC unroll 8
    for (int i = 0; i < PLACES; i += 8)
        store_words(sums + i, load_words(sums + i) + scaled_words(load_words(row + i), load_words(factors + i)));
}

ALWAYS_INLINE void add_finely(int16_t *restrict sums, const int16_t *row, int16_t factor, int16_t dither) {
    for (int i = 0; i < HIDDEN; i += 8) {
        Words fine = scaled_words(load_words(row + i), words(factor)) + words(dither);
        store_words(sums + i, saturating_sum(load_words(sums + i), fine >> 5));
    }
}

ALWAYS_INLINE uint64_t nonzero_places(const int16_t *values) { return nonzero_words(values); }

ALWAYS_INLINE void add_rows(int16_t *restrict sums, const int16_t *rows, const int16_t *factors, int count) {
    Words totals[PLACES / 8];
#pragma GCC unroll 8
    for (int i = 0; i < count / 8; i++) totals[i] = load_words(sums + 8 * i);
    for (uint64_t wanted = nonzero_places(factors); wanted; wanted &= wanted - 1) {
        size_t place = (size_t)__builtin_ctzll(wanted);
#pragma GCC unroll 8
        for (int i = 0; i < count / 8; i++)
            totals[i] += scaled_words(load_words(rows + place * count + 8 * i), words(factors[place]));
    }
#pragma GCC unroll 8
    for (int i = 0; i < count / 8; i++) store_words(sums + 8 * i, totals[i]);
}

ALWAYS_INLINE void apply_outputs(int32_t *restrict outputs, const int16_t *rows, const int16_t *active) {
    Longs sums[OUTPUTS];
#pragma GCC unroll 8
    for (int output = 0; output < OUTPUTS; output++, rows += HIDDEN) {
        sums[output] = dot(load_words(rows), load_words(active));
        for (int i = 8; i < HIDDEN; i += 8)
            sums[output] = add_dot(sums[output], load_words(rows + i), load_words(active + i));
    }
    for (int i = 0; i < OUTPUTS; i += 4) store_longs(outputs + i, four_totals(sums + i) >> 13);
}
