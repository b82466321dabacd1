/* The first stage of a two-stage code (Effros, Chou and Gray 1999): what a small VQ costs, and optimal parsing.
 * Each loop is written once and compiled twice, so the portable and the AVX2 kernel give equal results. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "cpu.h"

enum { DIMENSION = 4, STRIP = 256, MOST_CODES = 512 };

/* Adds to costs[width] what each vector, a column of samples[DIMENSION][stride], costs with its best codeword. */
ALWAYS_INLINE void add_nearest(const float *restrict samples, size_t stride, size_t width,
                               const float *restrict codewords, const float *restrict penalties, size_t size,
                               float *restrict costs) {
    float lowest[STRIP];
    for (size_t i = 0; i < width; i++) lowest[i] = INFINITY;
    for (size_t word = 0; word < size; word++) {
        for (size_t i = 0; i < width; i++) {
            float cost = penalties[word];
            for (size_t axis = 0; axis < DIMENSION; axis++) {
                float difference = samples[axis * stride + i] - codewords[word * DIMENSION + axis];
                cost += difference * difference;
            }
            lowest[i] = cost < lowest[i] ? cost : lowest[i];
        }
    }
    for (size_t i = 0; i < width; i++) costs[i] += lowest[i];
}

ALWAYS_INLINE void vq_costs(const float *columns, size_t vectors, size_t count, const float *codewords,
                            const float *penalties, const int32_t *sizes, size_t codes, float *costs) {
    for (size_t start = 0; start < count; start += STRIP) {
        size_t width = count - start < STRIP ? count - start : STRIP;
        for (size_t code = 0, first = 0; code < codes; first += (size_t)sizes[code++])
            for (size_t vector = 0; vector < vectors; vector++)
                add_nearest(columns + vector * DIMENSION * count + start, count, width, codewords + first * DIMENSION,
                            penalties + first, (size_t)sizes[code], costs + code * count + start);
    }
}

/* Adds `row` to `sums` and returns the least sum. Floats that are not negative sort as their bits do, and a minimum of
 * integers vectorises where one of floats would not. */
ALWAYS_INLINE float accumulate(float *restrict sums, const float *restrict row, size_t codes) {
    int32_t least = INT32_MAX;
    for (size_t code = 0; code < codes; code++) {
        float sum = sums[code] += row[code];
        int32_t bits;
        memcpy(&bits, &sum, sizeof bits);
        least = bits < least ? bits : least;
    }
    float value;
    memcpy(&value, &least, sizeof value);
    return value;
}

ALWAYS_INLINE int32_t first_equal(const float *values, size_t count, float wanted) {
    int32_t first = (int32_t)count - 1;
    for (int32_t i = 0; i < (int32_t)count; i++) {
        int32_t place = i | (values[i] != wanted) << 30;
        first = place < first ? place : first;
    }
    return first;
}

ALWAYS_INLINE void parse(const float *costs, size_t history, size_t rows, size_t codes, const float *code_penalties,
                         const float *length_penalties, size_t longest, float slack, double *scores, int32_t *lengths,
                         int32_t *choices) {
    for (size_t end = history + 1; end <= rows; end++) {
        float sums[MOST_CODES];
        memcpy(sums, code_penalties, codes * sizeof *sums);
        scores[end] = INFINITY;
        lengths[end] = 1;
        choices[end] = 0;
        for (size_t length = 1; length <= longest && length <= end; length++) {
            float least = accumulate(sums, costs + (end - length) * codes, codes);
            double score = scores[end - length] + least;
            if (score > scores[end] + slack) break;
            score += length_penalties[length - 1];
            if (score < scores[end]) {
                scores[end] = score;
                lengths[end] = (int32_t)length;
                choices[end] = first_equal(sums, codes, least);
            }
        }
    }
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void vq_costs_avx2(const float *columns, size_t vectors, size_t count, const float *codewords,
                                   const float *penalties, const int32_t *sizes, size_t codes, float *costs) {
    vq_costs(columns, vectors, count, codewords, penalties, sizes, codes, costs);
}

NRQ_AVX2 static void parse_avx2(const float *costs, size_t history, size_t rows, size_t codes,
                                const float *code_penalties, const float *length_penalties, size_t longest, float slack,
                                double *scores, int32_t *lengths, int32_t *choices) {
    parse(costs, history, rows, codes, code_penalties, length_penalties, longest, slack, scores, lengths, choices);
}
#endif

/* Each column of columns[vectors * DIMENSION][count] is a block. The codes lie end to end in `codewords` and
 * `penalties`, sizes[codes] of each. Adds to costs[codes][count] the least squared error plus penalty of each vector.
 */
NRQ_PRIVATE void nrq_two_stage_vq_costs(const float *columns, size_t vectors, size_t count, const float *codewords,
                                        const float *penalties, const int32_t *sizes, size_t codes, float *costs) {
#if NRQ_HAVE_AVX2
    if (nrq_uses_avx2()) {
        vq_costs_avx2(columns, vectors, count, codewords, penalties, sizes, codes, costs);
        return;
    }
#endif
    vq_costs(columns, vectors, count, codewords, penalties, sizes, codes, costs);
}

/* The recursion of eq. 1 over costs[rows][codes], with at most MOST_CODES codes and no negative cost or penalty.
 * scores[n] is the least cost of the first n rows, and lengths[n] and choices[n] describe their last segment. All have
 * rows + 1 entries; scores is given up to `history`. Segments stop growing once `slack` worse than the best. */
NRQ_PRIVATE void nrq_two_stage_parse(const float *costs, size_t history, size_t rows, size_t codes,
                                     const float *code_penalties, const float *length_penalties, size_t longest,
                                     float slack, double *scores, int32_t *lengths, int32_t *choices) {
#if NRQ_HAVE_AVX2
    if (nrq_uses_avx2()) {
        parse_avx2(costs, history, rows, codes, code_penalties, length_penalties, longest, slack, scores, lengths,
                   choices);
        return;
    }
#endif
    parse(costs, history, rows, codes, code_penalties, length_penalties, longest, slack, scores, lengths, choices);
}

/* Follows lengths[count + 1] back from the end, and sets ends[n] wherever a segment of the best parsing ends. */
NRQ_PRIVATE void nrq_two_stage_backtrack(const int32_t *lengths, size_t count, bool *ends) {
    for (size_t end = count; end > 0; end -= (size_t)lengths[end]) ends[end] = true;
}
