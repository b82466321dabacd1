/* The products of matrices, and the few other steps, that the kernels are built on, in plain C. */

#include "kernels.h"

#define KERNEL

ALWAYS_INLINE void dot_rows_of(int length, int32_t *restrict out, const int8_t *matrix, const int16_t *in, int rows) {
    for (int row = 0; row < rows; row++, matrix += length) {
        int32_t sum = 0;
#pragma GCC unroll 4
        for (int i = 0; i < length; i++) sum += (int16_t)matrix[i] * in[i];
        out[row] = sum;
    }
}

/* out[r] = matrix[r] . in */
static void dot_rows(int32_t *out, const int8_t *matrix, const int16_t *in, int rows, int length) {
    if (length == 16)
        dot_rows_of(16, out, matrix, in, rows);
    else if (length == 32)
        dot_rows_of(32, out, matrix, in, rows);
    else if (length == 64)
        dot_rows_of(64, out, matrix, in, rows);
    else
        dot_rows_of(length & ~15, out, matrix, in, rows);
}

/* The same for eight rows of words, of a length that is a multiple of 16. */
ALWAYS_INLINE void dot_eight(int32_t *restrict out, const int16_t *matrix, const int16_t *in, int length) {
    for (int row = 0; row < 8; row += 4, matrix += 4 * length) {
        int32_t a = 0, b = 0, c = 0, d = 0;
        for (int i = 0; i < (length & ~15); i++) {
            a += matrix[i] * in[i], b += matrix[length + i] * in[i];
            c += matrix[2 * length + i] * in[i], d += matrix[3 * length + i] * in[i];
        }
        out[row] = a, out[row + 1] = b, out[row + 2] = c, out[row + 3] = d;
    }
}

/* Inlined, gcc would jam its turns together and no longer vectorise it. */
NEVER_INLINE void add_two_rows(int32_t *restrict sums, const int8_t *first, int16_t first_factor, const int8_t *second,
                               int16_t second_factor, int size) {
    for (int j = 0; j < (size & ~15); j++)
        sums[j] += (int16_t)first[j] * first_factor + (int16_t)second[j] * second_factor;
}

/* sums = the total of values[i] times row places[i] of a square matrix. */
ALWAYS_INLINE void add_rows(int size, int32_t *restrict sums, const int8_t *matrix, const int16_t *places,
                            const int16_t *values, int count) {
    memset(sums, 0, size * sizeof *sums);
    for (int i = 0; i < count; i += 2) {
        int other = min(i + 1, count - 1);
        add_two_rows(sums, matrix + places[i] * size, values[i], matrix + places[other] * size,
                     (int16_t)(values[other] * (other - i)), size);
    }
}

/* out = saturate(round_shift(a b, shift)), packed, with rows taken up to a multiple of 4 and depth up to one of 2. */
ALWAYS_INLINE void multiply(int16_t *restrict out, Matrix a, Matrix b, int rows, int depth, int columns, int shift) {
    for (int row = 0; row < round_up(rows, 4); row++, out += columns) {
        int32_t sums[ROOT];
        for (int j = 0; j < columns; j++) sums[j] = 1 << (shift - 1);
        for (int k = 0; k < depth; k += 2) {
            const int16_t *factors = a.values + row * a.stride + k, *first = b.values + k * b.stride;
#pragma GCC unroll 1
            for (int j = 0; j < columns; j++) sums[j] += factors[0] * first[j] + factors[1] * first[b.stride + j];
        }
        for (int j = 0; j < columns; j++) out[j] = saturate(sums[j] >> shift);
    }
}

/* In bytes, where the first of a table's ends above `slot` lies. For the last symbol it may be one further on. */
ALWAYS_INLINE size_t symbol_offset(const uint16_t *ends, uint64_t slot) {
    /* Four at a time: the top bit of each lane survives the subtraction if its end is at most the slot. */
    const uint64_t LANES = UINT64_C(0x0001000100010001);
    uint64_t slots = (slot + RANS_SLOTS) * LANES, counts = 0, four;
    for (int i = 0; i < LEVEL_SYMBOLS; i += 4) {
        memcpy(&four, ends + i, sizeof four);
        counts += (slots - four) >> RANS_PRECISION & LANES;
    }
    return (size_t)(counts * (LANES * sizeof *ends) >> 48);
}

/* Running totals, modulo 2^16, of the weights of 16 scores, none of which is over 160 above `floor`. Returns the last.
 */
ALWAYS_INLINE uint16_t add_shares(uint16_t *restrict totals, const int32_t *scores, int floor, uint16_t before) {
    uint16_t weights[16];
    weigh_scores(weights, scores, floor);
    for (int i = 0; i < 16; i++) totals[i] = before += weights[i];
    return before;
}
