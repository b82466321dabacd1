/* The entropy codes of the wavelet method (formats/wavelet.md). */
#include <math.h>
#include <stdlib.h>

#include "common/range_coder.h"
#include "cpu.h"

/* ---- Table I of Lewis and Knowles ---- */

static void put_bit(uint8_t *bytes, int64_t position, bool bit) {
    bytes[position / 8] |= (uint8_t)(bit << (7 - position % 8));
}

static bool get_bit(const uint8_t *bytes, int64_t position) { return bytes[position / 8] >> (7 - position % 8) & 1; }

/* `bytes` is zeroed, and has room for every word. */
NRQ_PRIVATE void nrq_wavelet_write_words(const int32_t *levels, size_t count, uint8_t *bytes) {
    int64_t position = 0;
    for (size_t i = 0; i < count; i++) {
        int32_t magnitude = abs(levels[i]);
        put_bit(bytes, position++, magnitude >= 2);
        put_bit(bytes, position++, magnitude == 1 || magnitude >= 3);
        if (magnitude > 0) put_bit(bytes, position++, levels[i] < 0);
        if (magnitude >= 3) {
            position += magnitude - 3;
            put_bit(bytes, position++, true);
        }
    }
}

/* Reads from bit `position` of a string of `end` bits. Returns the position after the last word, or -1. */
NRQ_PRIVATE int64_t nrq_wavelet_read_words(const uint8_t *bytes, int64_t position, int64_t end, int32_t *levels,
                                           size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (position + 2 > end) return -1;
        int32_t magnitude = 2 * get_bit(bytes, position) + get_bit(bytes, position + 1);
        position += 2;
        if (magnitude > 0 && position == end) return -1;
        bool negative = magnitude > 0 && get_bit(bytes, position++);
        for (bool ended = magnitude < 3; !ended; magnitude += !ended) {
            if (position == end || magnitude >> MAGNITUDE_EXPONENTS) return -1;
            ended = get_bit(bytes, position++);
        }
        levels[i] = negative ? -magnitude : magnitude;
    }
    return position;
}

/* ---- The range-coded low-pass band ---- */

enum { LOW_PASS_CONTEXTS = 5, LOW_PASS_LIMIT = 1 << 20 };

static int at_most(int value, int limit) { return value < limit ? value : limit; }

/* 0, 1, 2, 3, then two buckets to each doubling. */
static int bucket(int value, int buckets) {
    if (value < 4) return at_most(value, buckets - 1);
    int exponent = 31 - __builtin_clz((unsigned)value);
    return at_most(2 * exponent + (value >> (exponent - 1) & 1), buckets - 1);
}

/* Codes levels[rows][columns]. Returns false if one is not within LOW_PASS_LIMIT. */
NRQ_PRIVATE bool nrq_wavelet_code_low_pass(RangeCoder *coder, int32_t *levels, int rows, int columns) {
    BitModel models[LOW_PASS_CONTEXTS * MAGNITUDE_MODELS];
    models_reset(models, LOW_PASS_CONTEXTS * MAGNITUDE_MODELS);
    for (int y = 0; y < rows; y++) {
        for (int x = 0; x < columns; x++, levels++) {
            int32_t west = x ? levels[-1] : y ? levels[-columns] : 0, north = y ? levels[-columns] : west;
            int32_t corner = x && y ? levels[-columns - 1] : north;
            int32_t lower = west < north ? west : north, upper = west + north - lower;
            int32_t predicted = corner > upper ? lower : corner < lower ? upper : west + north - corner;
            int context = bucket(abs(west - corner) + abs(north - corner), 2 * LOW_PASS_CONTEXTS) / 2;
            *levels = predicted + range_code_signed(coder, models + context * MAGNITUDE_MODELS, *levels - predicted);
            if (abs(*levels) >= LOW_PASS_LIMIT) return false;
        }
    }
    return true;
}

/* ---- The range-coded tree ---- */

enum {
    ORIENTATIONS = 3,
    MARGIN = 2, /* zeros around each band of levels, so that contexts need no tests */
    NEAR_BUCKETS = 12,
    TOKEN_BUCKETS = 5,
    FAR_BUCKETS = 4,
    UNARY_LEVELS = 3,
    CONTEXT_CAP = 15,
};

typedef struct {
    BitModel token[3][TOKEN_BUCKETS][TOKEN_BUCKETS];
    BitModel nonzero[3][NEAR_BUCKETS][FAR_BUCKETS];
    BitModel larger[UNARY_LEVELS - 1][NEAR_BUCKETS];
    BitModel excess[NEAR_BUCKETS][MAGNITUDE_MODELS];
    BitModel sign[ORIENTATIONS][3][3];
} TreeModels;

NRQ_PRIVATE size_t nrq_wavelet_model_count(void) { return sizeof(TreeModels) / sizeof(BitModel); }

/* A 2x2 block, and what its contexts are drawn from. */
typedef struct {
    TreeModels *models;
    int octave, orientation;
    int32_t *levels[4]; /* in raster order, each within its band */
    ptrdiff_t stride;
    int far[4]; /* the size of each coefficient's relatives in other bands */
} Block;

typedef struct {
    BitModel *nonzero, *sign;
    int near;
} LevelContext;

static int size_of(int32_t level) { return at_most(abs(level), CONTEXT_CAP); }

static int sign_of(int32_t level) { return level < 0 ? 2 : level > 0; }

static int cross_size(const int32_t *at, ptrdiff_t stride) {
    return 2 * size_of(at[0]) + size_of(at[-1]) + size_of(at[1]) + size_of(at[-stride]) + size_of(at[stride]);
}

static LevelContext level_context(const Block *block, int place) {
    const int32_t *at = block->levels[place];
    ptrdiff_t stride = block->stride;
    int near = 2 * (size_of(at[-1]) + size_of(at[-stride])) + size_of(at[-stride - 1]) + size_of(at[-stride + 1]) +
               size_of(at[stride - 1]) + size_of(at[-2]) + size_of(at[-2 * stride]);
    near = bucket(near + block->far[place] / 4, NEAR_BUCKETS);
    /* An occupied block of the finest octave has no children to account for it, so it is not all zeros. */
    int kind = block->octave > 0 ? 0 : place == 3 && !(at[-1] | at[-stride] | at[-stride - 1]) ? 2 : 1;
    return (LevelContext){
        .nonzero = &block->models->nonzero[kind][near][bucket(block->far[place] / 2, 2 * FAR_BUCKETS - 1) / 2],
        .sign = &block->models->sign[block->orientation][sign_of(at[-1])][sign_of(at[-stride])],
        .near = near,
    };
}

static BitModel *token_model(const Block *block, int occupied_neighbours) {
    const int32_t *at = block->levels[0];
    ptrdiff_t stride = block->stride;
    int near = occupied_neighbours + size_of(at[-1]) + size_of(at[stride - 1]);
    for (int x = -1; x <= 2; x++) near += size_of(at[x - stride]);
    int far = block->far[0] + block->far[1] + block->far[2] + block->far[3];
    return &block->models->token[at_most(block->octave, 2)][(bucket(near, 2 * TOKEN_BUCKETS - 1) + 1) / 2]
                                [bucket(far / 4, 2 * TOKEN_BUCKETS) / 2];
}

static int32_t code_level(RangeCoder *coder, TreeModels *models, LevelContext context, int32_t level) {
    if (!range_code_bit(coder, context.nonzero, level != 0)) return 0;
    int32_t magnitude = 1;
    while (magnitude < UNARY_LEVELS &&
           range_code_bit(coder, &models->larger[magnitude - 1][context.near], abs(level) > magnitude))
        magnitude++;
    if (magnitude == UNARY_LEVELS)
        magnitude += (int32_t)range_code_magnitude(coder, models->excess[context.near], abs(level) - UNARY_LEVELS);
    return range_code_bit(coder, context.sign, level < 0) ? -magnitude : magnitude;
}

static int32_t level_cost(const TreeModels *models, LevelContext context, int32_t level) {
    int32_t magnitude = abs(level), cost = model_cost(*context.nonzero, level != 0);
    if (level == 0) return cost;
    for (int passed = 1; passed < UNARY_LEVELS && passed <= magnitude; passed++)
        cost += model_cost(models->larger[passed - 1][context.near], magnitude > passed);
    if (magnitude >= UNARY_LEVELS) cost += magnitude_cost(models->excess[context.near], magnitude - UNARY_LEVELS);
    return cost + model_cost(*context.sign, level < 0);
}

/* Picks the nearest level to each target or the next towards zero, whichever has less squared error + weight x cost.
 * Returns how much that beats an empty block by. The block is left as zeros. */
static float choose_levels(const Block *block, const float targets[4], float weight, int32_t chosen[4]) {
    float gain = 0;
    for (int place = 0; place < 4; place++) {
        LevelContext context = level_context(block, place);
        float target = targets[place], lowest = INFINITY;
        int nearest = (int)(fabsf(target) + 0.5f);
        for (int magnitude = nearest; magnitude >= 0 && magnitude >= nearest - 1; magnitude--) {
            int32_t level = target < 0 ? -magnitude : magnitude;
            float cost = (target - level) * (target - level) + weight * level_cost(block->models, context, level);
            if (cost < lowest) lowest = cost, *block->levels[place] = level;
        }
        gain += target * target - lowest;
    }
    for (int place = 0; place < 4; place++) chosen[place] = *block->levels[place], *block->levels[place] = 0;
    return gain;
}

/* Codes an octave of three bands, each of rows x columns blocks, and adds the cost of its tokens to `token_cost`.
 *
 * `levels` is zeroed, [3][2 rows + 2 MARGIN][2 columns + 2 MARGIN]; `parents` is the same for the next coarser octave.
 * `occupied` is [3][rows][columns]: on entry whether a block has a token, on return whether it has levels.
 * Only an encoder reads the rest: `targets`, [3][rows][columns][4], finite coefficients in steps, each below 2^23;
 * `gains`, [3][rows][columns], what coding a block's descendants is worth; and the squared error that a bit is worth.
 */
NRQ_PRIVATE void nrq_wavelet_code_octave(RangeCoder *coder, TreeModels *models, int octave, int rows, int columns,
                                         int32_t *levels, const int32_t *parents, uint8_t *occupied,
                                         int64_t *token_cost, const float *targets, const float *gains,
                                         float rate_weight) {
    ptrdiff_t stride = 2 * columns + 2 * MARGIN, band_size = (2 * rows + 2 * MARGIN) * stride;
    ptrdiff_t parent_stride = columns + 2 * MARGIN, parent_size = (rows + 2 * MARGIN) * parent_stride;
    float weight = rate_weight / COST_OF_BIT;
    for (ptrdiff_t index = 0; index < (ptrdiff_t)ORIENTATIONS * rows * columns; index++) {
        if (!occupied[index]) continue;
        int x = (int)(index % columns), y = (int)(index / columns % rows), band = (int)(index / columns / rows);
        Block block = {.models = models, .octave = octave, .orientation = band, .stride = stride};
        int parent =
            cross_size(parents + band * parent_size + (y + MARGIN) * parent_stride + x + MARGIN, parent_stride);
        for (int place = 0; place < 4; place++) {
            ptrdiff_t at = (2 * y + place / 2 + MARGIN) * stride + 2 * x + place % 2 + MARGIN;
            block.levels[place] = levels + band * band_size + at;
            block.far[place] = parent;
            for (int earlier = 0; earlier < band; earlier++)
                block.far[place] += cross_size(levels + earlier * band_size + at, stride);
        }
        BitModel *token = token_model(&block, (x && occupied[index - 1]) + (y && occupied[index - columns]));

        int32_t chosen[4] = {0};
        bool worthwhile =
            range_is_encoding(coder) && choose_levels(&block, targets + 4 * index, weight, chosen) + gains[index] >
                                            weight * (model_cost(*token, true) - model_cost(*token, false));
        int64_t start = range_tell(coder);
        occupied[index] = range_code_bit(coder, token, worthwhile);
        *token_cost += range_tell(coder) - start;
        for (int place = 0; occupied[index] && place < 4; place++)
            *block.levels[place] = code_level(coder, models, level_context(&block, place), chosen[place]);
    }
}
