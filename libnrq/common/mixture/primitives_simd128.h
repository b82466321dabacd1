/* The products of primitives_portable.h for NEON and WebAssembly. */

#include "common/simd128.h"
#include "kernels.h"

#define KERNEL

ALWAYS_INLINE void add_sixteen(Longs *sums, const Words row[2], const int16_t *in, bool first) {
    *sums = first ? dot(row[0], load_words(in)) : add_dot(*sums, row[0], load_words(in));
    *sums = add_dot(*sums, row[1], load_words(in + 8));
}

ALWAYS_INLINE void add_eight_rows(Longs sums[8], const int16_t *matrix, const int16_t *in, int length, bool first) {
    for (int row = 0; row < 8; row++, matrix += length)
        add_sixteen(&sums[row], (Words[]){load_words(matrix), load_words(matrix + 8)}, in, first);
}

ALWAYS_INLINE void dot_eight(int32_t *restrict out, const int16_t *matrix, const int16_t *in, int length) {
    Longs sums[8];
    add_eight_rows(sums, matrix, in, length, true);
#pragma GCC unroll 1
    for (int i = 16; i < length; i += 16) add_eight_rows(sums, matrix + i, in + i, length, false);
    store_longs(out, four_totals(sums)), store_longs(out + 4, four_totals(sums + 4));
}

ALWAYS_INLINE void add_four_rows(Longs sums[4], const int8_t *matrix, const int16_t *in, int length, bool first) {
    for (int row = 0; row < 4; row++, matrix += length) {
        Words halves[2];
        load_bytes(halves, matrix);
        add_sixteen(&sums[row], halves, in, first);
    }
}

ALWAYS_INLINE void dot_rows(int32_t *restrict out, const int8_t *matrix, const int16_t *restrict in, int rows,
                            int length) {
#pragma GCC unroll 1
    for (int row = 0; row < rows; row += 4, matrix += 4 * length) {
        Longs sums[4];
        add_four_rows(sums, matrix, in, length, true);
        for (int i = 16; i < length; i += 16) add_four_rows(sums, matrix + i, in + i, length, false);
        store_longs(out + row, four_totals(sums));
    }
}

ALWAYS_INLINE void add_row_pair(int span, Wide *sums, const int8_t *first, const int8_t *second, FourFactors factors) {
    for (int j = 0; j < span / 16; j++) {
        Words firsts[2], seconds[2];
        load_bytes(firsts, first + 16 * j), load_bytes(seconds, second + 16 * j);
        for (int k = 0; k < 2; k++, sums++) *sums = add_two_rows(*sums, two_rows(firsts[k], seconds[k]), factors, 0);
    }
}

/* Up to 32 columns at a time, whose sums fit in the registers. */
ALWAYS_INLINE void add_rows(int size, int32_t *restrict sums, const int8_t *matrix, const int16_t *places,
                            const int16_t *values, int count) {
    int span = min(size, 32);
#pragma GCC unroll 1
    for (int column = 0; column < size; column += span, matrix += span, sums += span) {
        Wide parts[4] = {0};
        int i = 0;
        for (; i + 2 <= count; i += 2)
            add_row_pair(span, parts, matrix + places[i] * size, matrix + places[i + 1] * size, load_pair(values + i));
        if (i < count) {
            const int16_t alone[2] = {values[i]};
            add_row_pair(span, parts, matrix + places[i] * size, matrix, load_pair(alone));
        }
        for (int j = 0; j < span / 8; j++)
            store_longs(sums + 8 * j, parts[j].low), store_longs(sums + 8 * j + 4, parts[j].high);
    }
}

/* Four rows of `a` times the `pair`th two of four rows of `b`. */
ALWAYS_INLINE void add_strip(int width, Wide sums[4], Matrix a, Matrix b, int pair, bool first) {
    const int16_t *upper = b.values + 2 * pair * b.stride;
    TwoRows rows = two_rows(load_some(width, upper), load_some(width, upper + b.stride));
    for (int row = 0; row < 4; row++) {
        FourFactors factors = load_factors(a.values + row * a.stride);
        sums[row] = first ? mix_two_rows(rows, factors, pair) : add_two_rows(sums[row], rows, factors, pair);
    }
}

/* Four rows of saturate(round_shift(a b, shift)), 4 or 8 columns wide, with the depth taken up to a multiple of 4. */
ALWAYS_INLINE void multiply_strip(int width, Words out[4], Matrix a, Matrix b, int depth, int shift) {
    Wide sums[4];
    add_strip(width, sums, a, b, 0, true), add_strip(width, sums, a, b, 1, false);
#pragma GCC unroll 1
    for (int done = 4; done < depth; done += 4) {
        a.values += 4, b.values += 4 * b.stride;
        add_strip(width, sums, a, b, 0, false), add_strip(width, sums, a, b, 1, false);
    }
    for (int row = 0; row < 4; row++)
        out[row] = rounded(before_rounding(lower_if(width == 4, sums[row]), shift), shift);
}

ALWAYS_INLINE void multiply(int16_t *out, Matrix a, Matrix b, int rows, int depth, int columns, int shift) {
    int width = min(columns, 8);
    for (int row = 0; row < rows; row += 4, out += 4 * columns, a.values += 4 * a.stride)
#pragma GCC unroll 1
        for (int x = 0; x < columns; x += width) {
            Words strip[4];
            multiply_strip(width, strip, a, (Matrix){b.values + x, b.stride}, depth, shift);
            for (int i = 0; i < 4; i++) store_some(width, out + i * columns + x, strip[i]);
        }
}

ALWAYS_INLINE size_t symbol_offset(const uint16_t *ends, uint64_t slot) {
    return words_up_to(ends, (uint16_t)slot) * sizeof *ends;
}

ALWAYS_INLINE uint16_t add_shares(uint16_t *restrict totals, const int32_t *scores, int floor, uint16_t before) {
    Words sums = words(before);
    for (int i = 0; i < 16; i += 8) {
        Words exponents =
            max_words(packed(load_longs(scores + i) - floor, load_longs(scores + i + 4) - floor), words(0));
        Words own = shifted_up((exponents & 15) + 16, exponents >> 4) >> 4; /* exp16 */
        for (int count = 1; count < 8; count *= 2) own += slid_up(own, count);
        store_words(totals + i, sums = own + (i ? last_word(sums) : sums));
    }
    return (uint16_t)sums[7];
}
