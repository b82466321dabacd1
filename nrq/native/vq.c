#include "vq.h"

#include <math.h>

#if NRQ_HAVE_AVX2
#include <immintrin.h>
#endif

static int32_t search_portable(const float *vector, size_t dimension, const float *codewords, const float *penalties,
                               size_t groups, float *cost) {
    float lowest = INFINITY;
    size_t best = 0;
    for (size_t group = 0; group < groups; group++) {
        float sums[NRQ_VQ_GROUP];
        for (int lane = 0; lane < NRQ_VQ_GROUP; lane++) sums[lane] = *penalties++;
        for (size_t axis = 0; axis < dimension; axis++, codewords += NRQ_VQ_GROUP) {
            for (int lane = 0; lane < NRQ_VQ_GROUP; lane++) {
                float difference = vector[axis] - codewords[lane];
                sums[lane] += difference * difference;
            }
        }
        for (int lane = 0; lane < NRQ_VQ_GROUP; lane++) {
            if (sums[lane] < lowest) {
                lowest = sums[lane];
                best = group * NRQ_VQ_GROUP + lane;
            }
        }
    }
    *cost = lowest;
    return (int32_t)best;
}

#if NRQ_HAVE_AVX2
enum { LANES = 8, REGISTERS = NRQ_VQ_GROUP / LANES };

NRQ_AVX2 static int32_t search_avx2(const float *vector, size_t dimension, const float *codewords,
                                    const float *penalties, size_t groups, float *cost) {
    __m256 lowest = _mm256_set1_ps(INFINITY);
    __m256i best = _mm256_setzero_si256(), index = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    for (size_t group = 0; group < groups; group++) {
        __m256 sums[REGISTERS];
        for (int part = 0; part < REGISTERS; part++, penalties += LANES) sums[part] = _mm256_loadu_ps(penalties);
        for (size_t axis = 0; axis < dimension; axis++) {
            __m256 sample = _mm256_set1_ps(vector[axis]);
            for (int part = 0; part < REGISTERS; part++, codewords += LANES) {
                __m256 difference = _mm256_sub_ps(sample, _mm256_loadu_ps(codewords));
                sums[part] = _mm256_add_ps(sums[part], _mm256_mul_ps(difference, difference));
            }
        }
        for (int part = 0; part < REGISTERS; part++) {
            __m256i lower = _mm256_castps_si256(_mm256_cmp_ps(sums[part], lowest, _CMP_LT_OQ));
            lowest = _mm256_min_ps(sums[part], lowest);
            best = _mm256_max_epi32(best, _mm256_and_si256(lower, index)); /* indices only grow */
            index = _mm256_add_epi32(index, _mm256_set1_epi32(LANES));
        }
    }
    __m256 overall = _mm256_min_ps(lowest, _mm256_permute2f128_ps(lowest, lowest, 1));
    overall = _mm256_min_ps(overall, _mm256_permute_ps(overall, 0x4E));
    overall = _mm256_min_ps(overall, _mm256_permute_ps(overall, 0xB1));
    best = _mm256_or_si256(best, _mm256_castps_si256(_mm256_cmp_ps(lowest, overall, _CMP_NEQ_UQ)));
    best = _mm256_min_epu32(best, _mm256_permute2x128_si256(best, best, 1));
    best = _mm256_min_epu32(best, _mm256_shuffle_epi32(best, 0x4E));
    best = _mm256_min_epu32(best, _mm256_shuffle_epi32(best, 0xB1));
    *cost = _mm256_cvtss_f32(overall);
    return _mm256_cvtsi256_si32(best);
}
#endif

NrqVqSearch nrq_vq_search(void) {
#if NRQ_HAVE_AVX2
    if (nrq_uses_avx2()) return search_avx2;
#endif
    return search_portable;
}

void nrq_vq_nearest(const float *vectors, size_t count, size_t dimension, const float *codewords,
                    const float *penalties, size_t groups, int32_t *indices, float *costs) {
    NrqVqSearch search = nrq_vq_search();
    for (size_t i = 0; i < count; i++)
        indices[i] = search(vectors + i * dimension, dimension, codewords, penalties, groups, &costs[i]);
}

void nrq_vq_sum_cells(const float *vectors, size_t count, size_t dimension, const int32_t *indices, double *sums) {
    for (size_t i = 0; i < count; i++)
        for (size_t axis = 0; axis < dimension; axis++)
            sums[(size_t)indices[i] * dimension + axis] += vectors[i * dimension + axis];
}
