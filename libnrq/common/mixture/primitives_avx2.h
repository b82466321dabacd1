/* The products of primitives_portable.h for AVX2, and the loads that they use. */

#include <immintrin.h>

#include "kernels.h"

#define KERNEL NRQ_AVX2

KERNEL ALWAYS_INLINE __m256i load(const void *from) { return _mm256_loadu_si256(from); }
KERNEL ALWAYS_INLINE void store(void *to, __m256i all) { _mm256_storeu_si256(to, all); }
KERNEL ALWAYS_INLINE __m256i words(int value) { return _mm256_set1_epi16((int16_t)value); }
KERNEL ALWAYS_INLINE __m128i load_half(const void *from) { return _mm_loadu_si128(from); }
KERNEL ALWAYS_INLINE __m128i load_quarter(const void *from) { return _mm_loadl_epi64(from); }
KERNEL ALWAYS_INLINE __m256i load_bytes(const int8_t *from) { return _mm256_cvtepi8_epi16(load_half(from)); }
KERNEL ALWAYS_INLINE __m128i low_half(__m256i all) { return _mm256_castsi256_si128(all); }
KERNEL ALWAYS_INLINE __m128i high_half(__m256i all) { return _mm256_extracti128_si256(all, 1); }

KERNEL ALWAYS_INLINE __m256i broadcast_pair(const int16_t *pair) {
    int32_t both;
    memcpy(&both, pair, sizeof both);
    return _mm256_set1_epi32(both);
}

/* The totals of four vectors of eight. */
KERNEL ALWAYS_INLINE __m128i totals(__m256i a, __m256i b, __m256i c, __m256i d) {
    __m256i ab = _mm256_add_epi32(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    __m256i cd = _mm256_add_epi32(_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
    __m256i all = _mm256_add_epi32(_mm256_unpacklo_epi64(ab, cd), _mm256_unpackhi_epi64(ab, cd));
    return _mm_add_epi32(low_half(all), high_half(all));
}

/* And of eight. */
KERNEL ALWAYS_INLINE __m256i eight_totals(const __m256i sums[8]) {
    __m256i first = _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]), _mm256_hadd_epi32(sums[2], sums[3]));
    __m256i second = _mm256_hadd_epi32(_mm256_hadd_epi32(sums[4], sums[5]), _mm256_hadd_epi32(sums[6], sums[7]));
    return _mm256_add_epi32(_mm256_blend_epi32(first, second, 0xF0), _mm256_permute2x128_si256(first, second, 0x21));
}

KERNEL ALWAYS_INLINE __m256i add_products(__m256i sums, __m256i a, __m256i b) {
    return _mm256_add_epi32(sums, _mm256_madd_epi16(a, b));
}

KERNEL ALWAYS_INLINE void dot_eight(int32_t *restrict out, const int16_t *matrix, const int16_t *in, int length) {
    __m256i sums[8];
    for (int row = 0; row < 8; row++) sums[row] = _mm256_madd_epi16(load(in), load(matrix + row * length));
#pragma GCC unroll 1
    for (int i = 16; i < length; i += 16)
        for (int row = 0; row < 8; row++)
            sums[row] = add_products(sums[row], load(in + i), load(matrix + row * length + i));
    store(out, eight_totals(sums));
}

KERNEL ALWAYS_INLINE __m128i dot_four(const int8_t *matrix, const int16_t *in, int length) {
    __m256i sums[4];
    for (int row = 0; row < 4; row++) sums[row] = _mm256_madd_epi16(load_bytes(matrix + row * length), load(in));
    for (int i = 16; i < length; i += 16)
        for (int row = 0; row < 4; row++)
            sums[row] =
                _mm256_add_epi32(sums[row], _mm256_madd_epi16(load_bytes(matrix + row * length + i), load(in + i)));
    return totals(sums[0], sums[1], sums[2], sums[3]);
}

KERNEL ALWAYS_INLINE void dot_rows(int32_t *restrict out, const int8_t *matrix, const int16_t *restrict in, int rows,
                                   int length) {
    int row = 0;
#pragma GCC unroll 1
    for (; row + 8 <= rows; row += 8, matrix += 8 * length) {
        __m256i sums[8];
        for (int j = 0; j < 8; j++) sums[j] = _mm256_madd_epi16(load_bytes(matrix + j * length), load(in));
#pragma GCC unroll 1
        for (int i = 16; i < length; i += 16)
            for (int j = 0; j < 8; j++)
                sums[j] = add_products(sums[j], load_bytes(matrix + j * length + i), load(in + i));
        store(out + row, eight_totals(sums));
    }
    if (row < rows) _mm_storeu_si128((__m128i *)(out + row), dot_four(matrix, in, length));
}

/* sums = the total of values[i] times row places[i] of a square matrix, two rows at a time. */
KERNEL ALWAYS_INLINE void add_rows(int size, int32_t *restrict sums, const int8_t *matrix, const int16_t *places,
                                   const int16_t *values, int count) {
    __m256i parts[MAX_HEAD / 8];
#pragma GCC unroll 8
    for (int j = 0; j < size / 8; j++) parts[j] = _mm256_setzero_si256();
    for (int i = 0; i < count; i += 2) {
        int other = min(i + 1, count - 1);
        uint32_t pair = (uint16_t)values[i] | (uint32_t)(uint16_t)(values[other] * (other - i)) << 16;
        __m256i factors = _mm256_set1_epi32((int32_t)pair);
#pragma GCC unroll 4
        for (int j = 0; j < size / 16; j++) {
            __m256i a = load_bytes(matrix + places[i] * size + 16 * j),
                    b = load_bytes(matrix + places[other] * size + 16 * j);
            parts[2 * j] = add_products(parts[2 * j], _mm256_unpacklo_epi16(a, b), factors);
            parts[2 * j + 1] = add_products(parts[2 * j + 1], _mm256_unpackhi_epi16(a, b), factors);
        }
    }
#pragma GCC unroll 4
    for (int j = 0; j < size / 8; j += 2) {
        store(sums + 8 * j, _mm256_permute2x128_si256(parts[j], parts[j + 1], 0x20));
        store(sums + 8 * j + 8, _mm256_permute2x128_si256(parts[j], parts[j + 1], 0x31));
    }
}

/* Four rows by 16 columns. Unpacking and packing both work within halves, so the columns come back in order. */
KERNEL ALWAYS_INLINE void multiply_wide(int16_t *out, int columns, Matrix a, Matrix b, int depth, int shift) {
    __m256i sums[4][2];
    for (int row = 0; row < 4; row++) sums[row][0] = sums[row][1] = _mm256_set1_epi32(1 << (shift - 1));
    for (int k = 0; k < depth; k += 2) {
        __m256i first = load(b.values + k * b.stride), second = load(b.values + (k + 1) * b.stride);
        __m256i low = _mm256_unpacklo_epi16(first, second), high = _mm256_unpackhi_epi16(first, second);
        for (int row = 0; row < 4; row++) {
            __m256i factors = broadcast_pair(a.values + row * a.stride + k);
            sums[row][0] = _mm256_add_epi32(sums[row][0], _mm256_madd_epi16(low, factors));
            sums[row][1] = _mm256_add_epi32(sums[row][1], _mm256_madd_epi16(high, factors));
        }
    }
    for (int row = 0; row < 4; row++) {
        __m256i packed =
            _mm256_packs_epi32(_mm256_srai_epi32(sums[row][0], shift), _mm256_srai_epi32(sums[row][1], shift));
        _mm256_storeu_si256((__m256i *)(out + row * columns), packed);
    }
}

/* Four rows by 4 or 8 columns. */
KERNEL ALWAYS_INLINE void multiply_narrow(int16_t *out, int columns, Matrix a, Matrix b, int depth, int shift) {
    __m256i sums[4];
    for (int row = 0; row < 4; row++) sums[row] = _mm256_set1_epi32(1 << (shift - 1));
    for (int k = 0; k < depth; k += 2) {
        const int16_t *from = b.values + k * b.stride;
        __m128i first = columns == 8 ? load_half(from) : load_quarter(from);
        __m128i second = columns == 8 ? load_half(from + b.stride) : load_quarter(from + b.stride);
        __m256i pairs = _mm256_set_m128i(_mm_unpackhi_epi16(first, second), _mm_unpacklo_epi16(first, second));
        for (int row = 0; row < 4; row++)
            sums[row] =
                _mm256_add_epi32(sums[row], _mm256_madd_epi16(pairs, broadcast_pair(a.values + row * a.stride + k)));
    }
    for (int row = 0; row < 4; row += 2) {
        __m256i packed =
            _mm256_packs_epi32(_mm256_srai_epi32(sums[row], shift), _mm256_srai_epi32(sums[row + 1], shift));
        if (columns == 8)
            _mm256_storeu_si256((__m256i *)(out + row * 8), _mm256_permute4x64_epi64(packed, 0xD8));
        else
            _mm_storeu_si128((__m128i *)(out + row * 4), low_half(packed));
    }
}

KERNEL ALWAYS_INLINE void multiply(int16_t *out, Matrix a, Matrix b, int rows, int depth, int columns, int shift) {
    for (int row = 0; row < rows; row += 4, out += 4 * columns) {
        Matrix four = {a.values + row * a.stride, a.stride};
        if (columns < 16)
            multiply_narrow(out, columns, four, b, depth, shift);
        else
            for (int j = 0; j < columns; j += 16)
                multiply_wide(out + j, columns, four, (Matrix){b.values + j, b.stride}, depth, shift);
    }
}

/* The last end passes for negative, so the last symbol gives one too many. */
KERNEL ALWAYS_INLINE size_t symbol_offset(const uint16_t *ends, uint64_t slot) {
    return _tzcnt_u32((uint32_t)_mm256_movemask_epi8(_mm256_cmpgt_epi16(load(ends), words((int)slot))));
}

KERNEL ALWAYS_INLINE uint16_t add_shares(uint16_t *restrict totals, const int32_t *scores, int floor, uint16_t before) {
    uint16_t weights[16];
    weigh_scores(weights, scores, floor);
    __m256i sums = load(weights);
    sums = _mm256_add_epi16(sums, _mm256_slli_si256(sums, 2));
    sums = _mm256_add_epi16(sums, _mm256_slli_si256(sums, 4));
    sums = _mm256_add_epi16(sums, _mm256_slli_si256(sums, 8));
    __m256i lower_total = _mm256_shuffle_epi8(_mm256_permute2x128_si256(sums, sums, 0x08), words(0x0F0E));
    store(totals, _mm256_add_epi16(_mm256_add_epi16(sums, lower_total), words(before)));
    return totals[15];
}
