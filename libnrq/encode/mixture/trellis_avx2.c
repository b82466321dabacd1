/* The search of trellis.c for AVX2. */
#include "trellis.h"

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
