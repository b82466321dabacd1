#include "cascade.h"

#include <stdlib.h>
#include <string.h>

#if NRQ_HAVE_AVX2
#include <immintrin.h>
#endif

/* How much each sample of the four neighbouring cells counts towards their energy. */
/* clang-format off */
static const int16_t NEARNESS[4 * CELL] = {
    0, 0, 0, 0,  0, 0, 0, 0,  0, 0, 1, 1,  0, 0, 1, 2,
    1, 1, 1, 1,  1, 1, 1, 1,  2, 2, 2, 2,  4, 4, 4, 4,
    0, 0, 0, 0,  1, 1, 0, 0,  1, 1, 1, 0,  2, 1, 1, 0,
    1, 1, 2, 4,  1, 1, 2, 4,  1, 1, 2, 4,  1, 1, 2, 4,
};
/* clang-format on */

enum { QUIETEST_EXPONENT = 11, MODELS_PER_LINE = 16 };

/* In half octaves. */
static int32_t energy_class(const int16_t *surroundings) {
    int16_t any = 0; /* most cells of chroma, and of a calm area, have no neighbour that was coded */
    for (int i = 0; i < 4 * CELL; i++) any |= surroundings[i];
    if (!any) return 0;
    int32_t energy = 0;
    for (int i = 0; i < 4 * CELL; i++) energy += NEARNESS[i] * abs(surroundings[i]);
    if (energy == 0) return 0;
    int32_t level = 63 - __builtin_clzll((uint64_t)energy * (uint64_t)energy) - QUIETEST_EXPONENT;
    return level < 1 ? 1 : level < ENERGIES ? level : ENERGIES - 1;
}

void cascade_open(const Cascade *cascade, ptrdiff_t row, ptrdiff_t column, Stage *stage) {
    int done = cascade->stages[row * cascade->columns + column];
    memcpy(stage->surroundings + 3 * CELL, cascade_cell(cascade, row, column - 1), 2 * CELL * sizeof(int16_t));
    if (done == 0) {
        memcpy(stage->surroundings, cascade_cell(cascade, row - 1, column - 1), 3 * CELL * sizeof(int16_t));
        stage->book = stage->boost_context = 0;
        stage->gain_context = energy_class(stage->surroundings);
    } else {
        int32_t history = 1 + stage->gain + (done > 1 ? GAINS : 0);
        stage->book = 1;
        stage->boost_context = 1 + stage->boost;
        stage->gain_context = history * ENERGIES + stage->gain_context % ENERGIES;
    }
}

/* Pattern 0 means that none matches at all. */
ALWAYS_INLINE void take_best(int32_t *matches, Stage *stage) {
    int32_t best = 0, first = PATTERNS;
    matches[0] = 0;
    for (int k = 0; k < PATTERNS; k++) best = abs(matches[k]) > best ? abs(matches[k]) : best;
    for (int k = 0; k < PATTERNS; k++) {
        int32_t place = abs(matches[k]) == best ? k : PATTERNS;
        first = place < first ? place : first;
    }
    stage->pattern = first;
    stage->sign = matches[first] < 0 ? -1 : 1;
}

static void match_portable(const int16_t *patterns, Stage *stage) {
    const int16_t *surroundings = stage->surroundings;
    int32_t matches[PATTERNS] = {0};
    for (int i = 0; i < SURROUNDINGS; i += 2, patterns += 2 * PATTERNS)
        for (int k = 0; k < PATTERNS; k++)
            matches[k] += patterns[2 * k] * surroundings[i] + patterns[2 * k + 1] * surroundings[i + 1];
    take_best(matches, stage);
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void match_avx2(const int16_t *patterns, Stage *stage) {
    __m256i sums[PATTERNS / 8];
#pragma GCC unroll 8 /* or gcc clears them in memory, slowly */
    for (int k = 0; k < PATTERNS / 8; k++) sums[k] = _mm256_setzero_si256();
    for (int start = 0; start < SURROUNDINGS; start += CELL) {
        __m256i cell = _mm256_loadu_si256((const void *)(stage->surroundings + start));
        if (_mm256_testz_si256(cell, cell)) continue;
#pragma GCC unroll 1 /* unrolled, the sums would not stay in registers */
        for (int i = start; i < start + CELL; i += 2) {
            __m256i pair = _mm256_broadcastd_epi32(_mm_loadu_si32(stage->surroundings + i));
            for (int k = 0; k < PATTERNS / 8; k++) {
                __m256i weights = _mm256_loadu_si256((const void *)(patterns + i * PATTERNS + 16 * k));
                sums[k] = _mm256_add_epi32(sums[k], _mm256_madd_epi16(pair, weights));
            }
        }
    }
    int32_t matches[PATTERNS];
    for (int k = 0; k < PATTERNS / 8; k++) _mm256_storeu_si256((void *)(matches + 8 * k), sums[k]);
    take_best(matches, stage);
}
#endif

void cascade_match(const Cascade *cascade, Stage *stage) {
    const int16_t *patterns = cascade->patterns + stage->book * PATTERNS * SURROUNDINGS;
#if NRQ_HAVE_AVX2
    if (nrq_uses_avx2()) {
        match_avx2(patterns, stage);
        return;
    }
#endif
    match_portable(patterns, stage);
}

static void add_codeword(const Cascade *cascade, const Stage *stage, int16_t *cell) {
    const int16_t *codeword = cascade->codewords + ((stage->book * GAINS + stage->gain) * SHAPES + stage->shape) * CELL;
    int32_t factor = cascade_factor(stage);
    for (int i = 0; i < CELL; i++) {
        int32_t sum = cell[i] + factor * codeword[i];
        cell[i] = (int16_t)(sum < INT16_MIN ? INT16_MIN : sum > INT16_MAX ? INT16_MAX : sum);
    }
}

static int32_t code_boost(RangeCoder *coder, BitModel *models, int32_t boost) {
    int32_t coded = 0;
    while (coded < BOOSTS - 1 && range_code_bit(coder, &models[coded], boost > coded)) coded++;
    return coded;
}

bool cascade_code(Cascade *cascade, RangeCoder *coder, ptrdiff_t row, ptrdiff_t column, Stage *stage) {
    BitModel *gain_models = cascade->gain_models + stage->gain_context * GAINS;
    int64_t start = cascade->selector_cost ? range_tell(coder) : 0;
    bool selected = range_code_bit(coder, gain_models, stage->gain != NO_CODEWORD);
    if (cascade->selector_cost) *cascade->selector_cost += range_tell(coder) - start;
    if (!selected) return false;

    if (!range_is_encoding(coder)) cascade_match(cascade, stage);
    stage->boost = code_boost(coder, cascade->boost_models + stage->boost_context * (BOOSTS - 1), stage->boost);
    stage->gain = (int32_t)range_code_tree(coder, gain_models, GAIN_BITS, (uint32_t)stage->gain);
    BitModel *tree = cascade->shape_models + ((stage->book * PATTERNS + stage->pattern) * GAINS + stage->gain) * SHAPES;
    /* The trees together outgrow the cache, and a walk down one would wait for each line in turn. */
    for (int node = 0; node < SHAPES; node += MODELS_PER_LINE) __builtin_prefetch(tree + node);
    stage->shape = (int32_t)range_code_tree(coder, tree, SHAPE_BITS, (uint32_t)stage->shape);
    add_codeword(cascade, stage, cascade_cell(cascade, row, column));
    cascade->stages[row * cascade->columns + column]++;
    return true;
}

/* With every call inlined, the coder's copy lives in registers and is known to be decoding. */
__attribute__((flatten)) void nrq_cascade_decode(Cascade *cascade, RangeCoder *coder) {
    RangeCoder decoder = *coder;
    decoder.output = NULL;
    Stage stage = {0};
    for (ptrdiff_t row = 0; row < cascade->rows; row++) {
        for (ptrdiff_t column = 0; column < cascade->columns; column++) {
            for (ptrdiff_t done = 0; done < cascade->most_stages; done++) {
                cascade_open(cascade, row, column, &stage);
                if (!cascade_code(cascade, &decoder, row, column, &stage)) break;
            }
        }
    }
    *coder = decoder;
}

void nrq_cascade_synthesise(const Cascade *cascade, const Recursion *recursion, float *plane, ptrdiff_t first,
                            ptrdiff_t end) {
    for (ptrdiff_t row = first; row < end; row++) {
        for (ptrdiff_t column = 0; column < cascade->columns; column++) {
            const int16_t *cell = cascade_cell(cascade, row, column);
            float mean = cascade->means[row * cascade->columns + column];
            float *corner = plane + CELL_SIDE * (row * recursion->width + column);
            float errors[CELL]; /* stored directly, gcc vectorises across cells, which is slower */
            for (int i = 0; i < CELL; i++) errors[i] = mean + cell[i];
            for (int y = 0; y < CELL_SIDE; y++)
                memcpy(corner + y * recursion->width, errors + y * CELL_SIDE, CELL_SIDE * sizeof *errors);
        }
        nrq_synthesise(recursion, plane, CELL_SIDE * row, CELL_SIDE * (row + 1));
    }
}
