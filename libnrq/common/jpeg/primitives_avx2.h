/* The arithmetic of primitives_portable.h for AVX2. */

#include <immintrin.h>

#include "band.h"

#define KERNEL NRQ_AVX2

KERNEL ALWAYS_INLINE __m256i load(const int16_t *from) { return _mm256_loadu_si256((const __m256i *)from); }
KERNEL ALWAYS_INLINE void store(void *to, __m256i values) { _mm256_storeu_si256(to, values); }

KERNEL ALWAYS_INLINE void add_scaled(int16_t *sums, const int16_t *row, int16_t factor, int count) {
    __m256i factors = _mm256_set1_epi16(factor);
#pragma GCC unroll 8
    for (int i = 0; i < count; i += 16)
        store(sums + i, _mm256_add_epi16(load(sums + i), _mm256_mulhrs_epi16(load(row + i), factors)));
}

KERNEL ALWAYS_INLINE void add_each_scaled(int16_t *sums, const int16_t *row, const int16_t *factors) {
    for (int i = 0; i < PLACES; i += 16)
        store(sums + i, _mm256_add_epi16(load(sums + i), _mm256_mulhrs_epi16(load(row + i), load(factors + i))));
}

KERNEL ALWAYS_INLINE void add_finely(int16_t *sums, const int16_t *row, int16_t factor, int16_t dither) {
    for (int i = 0; i < HIDDEN; i += 16) {
        __m256i fine =
            _mm256_add_epi16(_mm256_mulhrs_epi16(load(row + i), _mm256_set1_epi16(factor)), _mm256_set1_epi16(dither));
        store(sums + i, _mm256_adds_epi16(load(sums + i), _mm256_srai_epi16(fine, 5)));
    }
}

KERNEL ALWAYS_INLINE uint32_t zeros_among_32(const int16_t *values) {
    __m256i bytes = _mm256_permute4x64_epi64(_mm256_packs_epi16(load(values), load(values + 16)), 0xD8);
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_setzero_si256()));
}

KERNEL ALWAYS_INLINE uint64_t nonzero_places(const int16_t *values) {
    return ~(zeros_among_32(values) | (uint64_t)zeros_among_32(values + 32) << 32);
}

KERNEL ALWAYS_INLINE void add_rows(int16_t *sums, const int16_t *rows, const int16_t *factors, int count) {
    __m256i totals[PLACES / 16];
    uint64_t wanted = nonzero_places(factors);
#pragma GCC unroll 4
    for (int i = 0; i < count / 16; i++) totals[i] = load(sums + 16 * i);
    for (; wanted; wanted &= wanted - 1) {
        size_t place = (size_t)__builtin_ctzll(wanted);
        __m256i factor = _mm256_set1_epi16(factors[place]);
#pragma GCC unroll 4
        for (int i = 0; i < count / 16; i++)
            totals[i] = _mm256_add_epi16(totals[i], _mm256_mulhrs_epi16(load(rows + place * count + 16 * i), factor));
    }
#pragma GCC unroll 4
    for (int i = 0; i < count / 16; i++) store(sums + 16 * i, totals[i]);
}

KERNEL ALWAYS_INLINE __m256i add_pairs(__m256i a, __m256i b) {
    return _mm256_add_epi32(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
}

KERNEL ALWAYS_INLINE __m256i add_fours(const __m256i *sums) {
    __m256i first = add_pairs(sums[0], sums[1]), second = add_pairs(sums[2], sums[3]);
    return _mm256_add_epi32(_mm256_unpacklo_epi64(first, second), _mm256_unpackhi_epi64(first, second));
}

KERNEL ALWAYS_INLINE void apply_outputs(int32_t *outputs, const int16_t *rows, const int16_t *active) {
    __m256i sums[OUTPUTS];
#pragma GCC unroll 8
    for (int output = 0; output < OUTPUTS; output++, rows += HIDDEN) {
        sums[output] = _mm256_madd_epi16(load(rows), load(active));
#pragma GCC unroll 4
        for (int i = 16; i < HIDDEN; i += 16)
            sums[output] = _mm256_add_epi32(sums[output], _mm256_madd_epi16(load(rows + i), load(active + i)));
    }
    __m256i first = add_fours(sums), second = add_fours(sums + 4);
    __m256i totals =
        _mm256_add_epi32(_mm256_blend_epi32(first, second, 0xF0), _mm256_permute2x128_si256(first, second, 0x21));
    store(outputs, _mm256_srai_epi32(totals, 13));
}
