/* The adaptive binary decisions of a plane (formats/mixture.md, 4), and the coder that reads, writes or prices them.
 *
 * Each code_* function here and in the syntax files writes its last argument when encoding, ignores it when decoding,
 * and returns the value either way, so the syntax is stated once.
 */
#ifndef NRQ_MIXTURE_FLAGS_H
#define NRQ_MIXTURE_FLAGS_H

#include "common/range_coder.h"
#include "common/references.h"
#include "tile.h"

enum {
    PRIOR_WEIGHT = 24, /* a prior counts as this many flags seen */
    NUMBER_EXPONENTS = 14,
    NUMBER_FLAGS = 2 * NUMBER_EXPONENTS,
    VECTOR_CANDIDATES = 3 + RECENT_VECTORS,
    INDEX_RANKS = 4,
    MOTION_CANDIDATES = 10,
    MAX_REFERENCES = SLOTS + MAX_SHEETS,
    SIZE_CLASSES = 5,
};

/* The order is that of a bank's priors. */
typedef struct {
    BitModel split[3][SHAPES][2][3][3][9]; /* question, shape, tall, halvings, busyness, neighbours */
    BitModel slope_kind[2][9];
    BitModel slope_size[16], slope_sign[3];
    BitModel step_change[3][NUMBER_FLAGS];
    BitModel mode[2][SHAPES][3][9];
    BitModel vector_known, vector_rank[VECTOR_CANDIDATES - 1];
    BitModel vector_part[3][NUMBER_FLAGS], vector_sign[3];
    BitModel colour_kept[5][6][2][4]; /* size, age, whether on the border, colours so far */
    BitModel fresh_colours[3][MAX_COLOURS];
    BitModel colour_gap[2][NUMBER_FLAGS];
    BitModel index[4][81][4][INDEX_RANKS]; /* the prediction's place, the neighbours' pattern, runs */
} Flags;

_Static_assert(sizeof(Flags) == FLAG_COUNT * sizeof(BitModel), "every flag has a prior");

/* Those of a tile that refers (formats/mixture-references.md, 3). A codebook has no priors for them. */
typedef struct {
    BitModel split[3][SHAPES][2][3][3]; /* question, shape, whether halved, finer neighbours, calm */
    BitModel referred[SIZE_CLASSES][3][2];
    BitModel rank[MOTION_CANDIDATES - 1], changed[SIZE_CLASSES][2], paired;
    BitModel reference[2][MAX_REFERENCES - 1], whole[2];
    BitModel difference[2][3][NUMBER_FLAGS];
    BitModel mended[SIZE_CLASSES][3][3], relit[3], classed[SIZE_CLASSES][3], strong[SIZE_CLASSES][2],
        traced[SIZE_CLASSES];
    BitModel traced_index[3][2][4][4][3][INDEX_RANKS]; /* place, doubt, unrest, agreement, equal neighbours */
} ReferenceFlags;

typedef struct {
    RangeCoder range;
    union {
        Flags flags;
        BitModel all_flags[FLAG_COUNT];
    };
    ReferenceFlags reference_flags;
    bool pricing; /* nothing is coded, and nothing adapts: `price` grows instead */
    int32_t price;
    int32_t (*flag_counts)[2]; /* where training counts the flags written, or NULL */
} Coder;

static inline void reset_flags(Coder *coder, const Bank *bank) {
    for (int i = 0; i < FLAG_COUNT; i++) coder->all_flags[i] = model_from_prior(bank->priors[i], PRIOR_WEIGHT);
}

static inline void start_pricing(Coder *coder) { coder->pricing = true, coder->price = 0; }

/* In bits. */
static inline float stop_pricing(Coder *coder) {
    coder->pricing = false;
    return (float)coder->price / COST_OF_BIT;
}

static inline bool code_flag(Coder *coder, BitModel *model, bool value) {
    if (coder->pricing) {
        coder->price += model_cost(*model, value);
        return value;
    }
    if (coder->flag_counts) coder->flag_counts[model - coder->all_flags][value]++;
    return range_code_bit(&coder->range, model, value);
}

/* Which of `total` equal shares of the range holds the code; the last share also takes what is left over. */
static inline uint32_t find_share(const RangeCoder *range, uint32_t total) {
    uint64_t share = range->low / (range->range / total);
    return share < total ? (uint32_t)share : total - 1;
}

static inline void keep_shares(RangeCoder *range, uint32_t start, uint32_t end, uint32_t total) {
    uint64_t unit = range->range / total;
    range_narrow(range, start * unit, end == total ? range->range : end * unit);
}

/* Up to 16 equally likely bits in one go. */
static inline uint32_t code_bits(Coder *coder, int count, uint32_t value) {
    uint32_t total = 1u << count;
    value &= total - 1;
    if (coder->pricing) {
        coder->price += count * COST_OF_BIT;
        return value;
    }
    if (!range_is_encoding(&coder->range)) value = find_share(&coder->range, total);
    keep_shares(&coder->range, value, value + 1, total);
    return value;
}

/* From 0 to `limit`, under `limit` flags. */
static inline int code_unary(Coder *coder, BitModel *models, int limit, int value) {
    int coded = 0;
    while (coded < limit && code_flag(coder, &models[coded], value > coded)) coded++;
    return coded;
}

/* Below 2^NUMBER_EXPONENTS - 1, as the Elias gamma code of value + 1, under NUMBER_FLAGS flags. */
static inline int code_number(Coder *coder, BitModel *models, int value) {
    uint32_t number = (uint32_t)max(value, 0) + 1;
    int exponent = code_unary(coder, models, NUMBER_EXPONENTS - 1, floor_log2(number));
    if (exponent == 0) return 0;
    uint32_t top = 2 + code_flag(coder, &models[NUMBER_EXPONENTS + exponent], number >> (exponent - 1) & 1);
    return (int)(top << (exponent - 1) | code_bits(coder, exponent - 1, number)) - 1;
}

#endif
