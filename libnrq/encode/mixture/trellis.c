/* Trellis-coded quantisation: the Viterbi search for the levels of least error + lambda x bits.
 *
 * Each state's survivor carries its own running mean, so every branch is priced in the context it would be coded in.
 */

#include <math.h>

#include "search_kernels.h"

enum { UNREACHED = 1 << 29 };

/* The two levels either side of each target, for the even and the odd quantiser, with the cost of their errors. */
typedef struct {
    int32_t lower[2][MAX_CODED], lower_cost[2][MAX_CODED], upper_cost[2][MAX_CODED];
    int32_t zero_cost[MAX_CODED];
    int32_t rest_cost[MAX_CODED + 1]; /* of ending before each target */
} Branches;

/* The level that each state's survivor took at each place. */
typedef int32_t History[MAX_CODED][STATES];

/* The state that reaches each state by an even level, and by an odd one. */
static const int32_t COMES_FROM[2][STATES] = {{0, 2, 4, 6, 5, 1, 3, 7}, {4, 6, 0, 2, 3, 7, 5, 1}};

/* The sign, and roughly the escape's bits; the symbol itself is priced along the way. */
ALWAYS_INLINE int32_t plain_bits(int32_t level) {
    return (level > 0) * 256 + (level >= ESCAPE_LEVEL) * (512 + (log2_q23((float)(max(level - 12, 2))) >> 15));
}

/* Reads targets up to the next multiple of 8. */
ALWAYS_INLINE void prepare(const Quantising *task, Branches *restrict branches) {
    const float *restrict targets = task->targets;
    const float lift = task->lift;
    for (int first = 0; first < task->count; first += 8)
#pragma GCC unroll 1
        for (int i = first; i < first + 8; i++) {
            float emphasis = task->emphases[i], size = fabsf(targets[i]) / emphasis, capped = fabsf(targets[i]);
            float error_cost = task->error_cost * emphasis * emphasis;
            size = size < 32000 ? size : 32000, capped = capped < 500 ? capped : 500;
            int32_t zero_cost = branches->zero_cost[i] = (int32_t)(capped * capped * task->error_cost);
            for (int odd = 0; odd < 2; odd++) {
                int32_t lower = (int32_t)((size - lift + (float)odd) * 0.5f);
                float error = size - lift - (float)(2 * lower - odd);
                int32_t lower_cost = (int32_t)(error * error * error_cost) + plain_bits(lower);
                branches->lower[odd][i] = lower;
                branches->lower_cost[odd][i] = lower ? lower_cost : zero_cost;
                branches->upper_cost[odd][i] =
                    (int32_t)((2 - error) * (2 - error) * error_cost) + plain_bits(lower + 1);
            }
        }
    int32_t rest = branches->rest_cost[task->count] = 0;
    for (int i = task->count - 1; i >= 0; i--)
        branches->rest_cost[i] = rest = min(rest + branches->zero_cost[i], UNREACHED);
}

/* Follows the cheapest ending back to the start. */
ALWAYS_INLINE int32_t trace_back(const Quantising *task, History history, const int32_t *costs, const int32_t *ends,
                                 Levels *levels) {
    int state = 0;
    for (int other = 1; other < STATES; other++) state = costs[other] < costs[state] ? other : state;
    int32_t cost = costs[state];
    int16_t multiples[MAX_CODED];
    int end = ends[state], count = 0;
    for (int i = end - 1; i >= 0; i--) {
        int level = history[i][state];
        state = COMES_FROM[level & 1][state];
        multiples[i] = (int16_t)(max(2 * level - (state & 1), 0) * (task->targets[i] < 0 ? -1 : 1));
    }
    for (int i = 0; i < end; count += multiples[i++] != 0)
        levels->places[count] = (int16_t)i, levels->multiples[count] = multiples[i];
    levels->count = count;
    return cost;
}

int32_t quantise_portable(const Quantising *task, Levels *levels) {
    Branches branches;
    History history;
    int32_t cost[STATES], mean[STATES], level[STATES], best[STATES], best_end[STATES] = {0};
    prepare(task, &branches);
    for (int s = 0; s < STATES; s++)
        cost[s] = s ? UNREACHED : 0, mean[s] = task->seed, level[s] = 1, best[s] = INT32_MAX;

    for (int i = 0, stretch = 0;; i++) {
        stretch += i == STRETCH_ENDS[stretch] && i < task->coded_area;
        const int16_t *zone = task->prices + stretch * ZONE_CONTEXTS * PRICE_STRIDE;
        int32_t offsets[STATES];
#pragma GCC unroll 1
        for (int s = 0; s < STATES; s++) offsets[s] = level_context(mean[s], s, level[s] == 0) * PRICE_STRIDE;
        for (int s = 0; s < STATES; s++) {
            int32_t end_price = i < task->coded_area || !level[s] ? zone[offsets[s] + END] : 0;
            int32_t ended = cost[s] + end_price + branches.rest_cost[i];
            best_end[s] = ended < best[s] ? i : best_end[s], best[s] = min(ended, best[s]);
        }
        if (i == task->count) break;

        int32_t offer_cost[2][STATES], offer_level[2][STATES], old_mean[STATES];
        for (int s = 0; s < STATES; s++) {
            int32_t lower = branches.lower[s & 1][i];
            const int16_t *prices = zone + offsets[s] + 1, *pair = prices + min(lower, ESCAPE_LEVEL);
            int32_t upper_cost = branches.upper_cost[s & 1][i] + pair[1];
            int32_t zero_cost = lower == 1 ? branches.zero_cost[i] + prices[0] : UNREACHED;
            offer_cost[lower & 1][s] = cost[s] + branches.lower_cost[s & 1][i] + pair[0];
            offer_level[lower & 1][s] = lower;
            offer_cost[~lower & 1][s] = cost[s] + min(zero_cost, upper_cost);
            offer_level[~lower & 1][s] = (lower + 1) & -(zero_cost >= upper_cost);
            old_mean[s] = mean[s];
        }
        for (int s = 0; s < STATES; s++) {
            int parity = offer_cost[1][COMES_FROM[1][s]] < offer_cost[0][COMES_FROM[0][s]],
                from = COMES_FROM[parity][s];
            cost[s] = offer_cost[parity][from];
            history[i][s] = level[s] = offer_level[parity][from];
            mean[s] = updated_mean(old_mean[from], level[s], STRETCH_RATES[stretch]);
        }
    }
    return trace_back(task, history, best, best_end, levels);
}

#if NRQ_HAVE_AVX2
#include <immintrin.h>

/* A lane is a state, and lanes take turns between the even and the odd quantiser. */
NRQ_AVX2 ALWAYS_INLINE __m256i by_quantiser(int32_t values[2][MAX_CODED], int i) {
    return _mm256_blend_epi32(_mm256_set1_epi32(values[0][i]), _mm256_set1_epi32(values[1][i]), 0xAA);
}

NRQ_AVX2 ALWAYS_INLINE __m256i price_offsets(__m256i mean, __m256i after_zero) {
    const __m256i odd_offset = _mm256_set1_epi64x((int64_t)2 * PRICE_STRIDE << 32);
    __m256i bits = _mm256_castps_si256(_mm256_cvtepi32_ps(_mm256_add_epi32(mean, _mm256_set1_epi32(16))));
    __m256i log = _mm256_sub_epi32(_mm256_srli_epi32(bits, 19), _mm256_set1_epi32(127 * 16 + 64));
    __m256i bucket =
        _mm256_min_epi32(_mm256_mulhi_epu16(log, _mm256_set1_epi32(3 << 12)), _mm256_set1_epi32(MEAN_BUCKETS - 1));
    __m256i within = _mm256_add_epi32(odd_offset, _mm256_and_si256(after_zero, _mm256_set1_epi32(PRICE_STRIDE)));
    return _mm256_add_epi32(_mm256_mullo_epi16(bucket, _mm256_set1_epi32(4 * PRICE_STRIDE)), within);
}

NRQ_AVX2 ALWAYS_INLINE __m256i two_lanes(const int16_t *even, const int16_t *odd, const uint32_t *offsets) {
    int32_t first, second;
    memcpy(&first, even + offsets[0], sizeof first), memcpy(&second, odd + offsets[1], sizeof second);
    return _mm256_blend_epi32(_mm256_set1_epi32(first), _mm256_set1_epi32(second), 0xAA);
}

/* Two prices for each state. Eight loads are quicker than the instruction that gathers. */
NRQ_AVX2 ALWAYS_INLINE __m256i gather_pairs(const int16_t *even, const int16_t *odd, const uint32_t *offsets) {
    __m256i low = _mm256_blend_epi32(two_lanes(even, odd, offsets), two_lanes(even, odd, offsets + 2), 0xCC);
    __m256i high = _mm256_blend_epi32(two_lanes(even, odd, offsets + 4), two_lanes(even, odd, offsets + 6), 0xCC);
    return _mm256_blend_epi32(low, high, 0xF0);
}

NRQ_AVX2 int32_t quantise_avx2(const Quantising *task, Levels *levels) {
    Branches branches;
    History history;
    branches.lower[0][0] = branches.lower[1][0] = 0; /* is read even if there are no targets */
    prepare(task, &branches);
    int last = max(task->count - 1, 0);
    const __m256i zero = _mm256_setzero_si256(), one = _mm256_set1_epi32(1), low_word = _mm256_set1_epi32(0xFFFF);
    const __m256i from_even = _mm256_loadu_si256((const __m256i *)COMES_FROM[0]);
    const __m256i from_odd = _mm256_loadu_si256((const __m256i *)COMES_FROM[1]);
    __m256i cost = _mm256_blend_epi32(_mm256_set1_epi32(UNREACHED), zero, 1), mean = _mm256_set1_epi32(task->seed);
    __m256i after_zero = zero, best = _mm256_set1_epi32(INT32_MAX), best_end = zero;

    for (int i = 0, stretch = 0;; i++) {
        stretch += i == STRETCH_ENDS[stretch] && i < task->coded_area;
        const int16_t *zone = task->prices + stretch * ZONE_CONTEXTS * PRICE_STRIDE;
        _Alignas(32) uint32_t offsets[STATES];
        _mm256_store_si256((__m256i *)offsets, price_offsets(mean, after_zero));
        int at = min(i, last);
        __m256i lower = by_quantiser(branches.lower, at);
        const int16_t *pairs[2] = {zone + 1 + min(branches.lower[0][at], ESCAPE_LEVEL),
                                   zone + 1 + min(branches.lower[1][at], ESCAPE_LEVEL)};
        __m256i pair = gather_pairs(pairs[0], pairs[1], SETTLED(&offsets[0])),
                end_and_zero = gather_pairs(zone, zone, SETTLED(&offsets[0]));

        __m256i end_price = _mm256_and_si256(end_and_zero, low_word);
        if (i == task->coded_area) end_price = _mm256_and_si256(end_price, after_zero);
        __m256i ended = _mm256_add_epi32(_mm256_add_epi32(cost, _mm256_set1_epi32(branches.rest_cost[i])), end_price);
        best_end = _mm256_blendv_epi8(best_end, _mm256_set1_epi32(i), _mm256_cmpgt_epi32(best, ended));
        best = _mm256_min_epi32(best, ended);
        if (i == task->count) break;

        __m256i zero_error = _mm256_blendv_epi8(_mm256_set1_epi32(UNREACHED), _mm256_set1_epi32(branches.zero_cost[i]),
                                                _mm256_cmpeq_epi32(lower, one));
        __m256i lower_cost = _mm256_add_epi32(_mm256_add_epi32(cost, by_quantiser(branches.lower_cost, i)),
                                              _mm256_and_si256(pair, low_word));
        __m256i upper_cost =
            _mm256_add_epi32(_mm256_add_epi32(cost, by_quantiser(branches.upper_cost, i)), _mm256_srli_epi32(pair, 16));
        __m256i zero_cost = _mm256_add_epi32(_mm256_add_epi32(cost, zero_error), _mm256_srli_epi32(end_and_zero, 16));
        __m256i upper = _mm256_andnot_si256(_mm256_cmpgt_epi32(upper_cost, zero_cost), _mm256_add_epi32(lower, one));
        upper_cost = _mm256_min_epi32(upper_cost, zero_cost);

        /* A path is its level above its running mean, so that one permutation moves both. */
        __m256i lower_path = _mm256_or_si256(_mm256_slli_epi32(lower, 16), mean);
        __m256i upper_path = _mm256_or_si256(_mm256_slli_epi32(upper, 16), mean);
        __m256i is_odd = _mm256_cmpeq_epi32(_mm256_and_si256(lower, one), one);
        __m256i even_cost = _mm256_permutevar8x32_epi32(_mm256_blendv_epi8(lower_cost, upper_cost, is_odd), from_even);
        __m256i odd_cost = _mm256_permutevar8x32_epi32(_mm256_blendv_epi8(upper_cost, lower_cost, is_odd), from_odd);
        __m256i even_path = _mm256_permutevar8x32_epi32(_mm256_blendv_epi8(lower_path, upper_path, is_odd), from_even);
        __m256i odd_path = _mm256_permutevar8x32_epi32(_mm256_blendv_epi8(upper_path, lower_path, is_odd), from_odd);
        __m256i path = _mm256_blendv_epi8(even_path, odd_path, _mm256_cmpgt_epi32(even_cost, odd_cost));
        cost = _mm256_min_epi32(even_cost, odd_cost);

        __m256i level = _mm256_srli_epi32(path, 16);
        _mm256_storeu_si256((__m256i *)history[i], level);
        after_zero = _mm256_cmpeq_epi32(level, zero);
        mean = _mm256_and_si256(path, low_word);
        __m256i gap =
            _mm256_sub_epi16(_mm256_slli_epi32(_mm256_min_epi32(level, _mm256_set1_epi32(MEAN_CAP)), 8), mean);
        mean = _mm256_add_epi16(mean, _mm256_mulhi_epi16(gap, _mm256_set1_epi32(STRETCH_RATES[stretch])));
    }
    int32_t costs[STATES], ends[STATES];
    _mm256_storeu_si256((__m256i *)costs, best);
    _mm256_storeu_si256((__m256i *)ends, best_end);
    return trace_back(task, history, costs, ends, levels);
}
#endif
