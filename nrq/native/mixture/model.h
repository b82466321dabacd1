/* A codebook as C sees it. nrq.methods.mixture.codebook validates the arrays; structs.py mirrors this. */
#ifndef NRQ_MIXTURE_MODEL_H
#define NRQ_MIXTURE_MODEL_H

#include "blocks.h"

enum {
    MAX_HEAD = 64,    /* the lowest frequencies, which a class predicts and rotates; the rest are the tail */
    MAX_RANK = 32,    /* the numbers that a border is reduced to */
    MAX_CHOICES = 64, /* of class for one block, transposes included */
    SIGNATURE = 16,   /* the numbers that describe a class to its neighbours */
    FEATURES = 64,    /* what the selector's odds depend on */
    LOOKS = 32,       /* what the encoder measures of the block itself, to shortlist classes */
    BANDS = 32,
    LEVEL_SYMBOLS = 16,
    PRICE_STRIDE = 18, /* the escape's price stands twice, so that any two neighbouring levels load as a pair */
};

typedef int32_t LevelCounts[LEVEL_SYMBOLS];

/* The classes of one shape, held wide. Tall blocks, and half of a square's choices, use them transposed. */
typedef struct {
    int32_t classes, head, rank;
    int32_t first_signature;
    const int8_t *reduction;  /* [rank][border] */
    const int8_t *prediction; /* [classes][head][rank] */
    const int16_t *gain;      /* [classes][head], the scale of each row of the prediction */
    const int8_t *rotation;   /* [classes][head][head], a basis vector in each row */
    const uint16_t *scan;     /* [classes + 1][coded area] of band << 10 | row << 5 | column; the last has no class */
    const int8_t *odds;       /* [classes][FEATURES] */
    const int16_t *odds_bias; /* [classes] */
    const int8_t *hint;       /* [classes][FEATURES + LOOKS] */
    const int16_t *hint_bias; /* [classes] */
    const int8_t *seed;       /* [FEATURES] */
    const int16_t *seed_bias; /* [classes] */
} ClassSet;

/* All that codes one kind of plane. */
typedef struct {
    ClassSet sets[SHAPES];
    const int16_t *signatures;   /* [1 + 2 * all classes][SIGNATURE]; the first stands for no class */
    const uint16_t *level_ends;  /* [contexts][LEVEL_SYMBOLS], cumulative to 2^15 */
    const int16_t *level_prices; /* [contexts][PRICE_STRIDE], in 1/256 bit; only the encoder has them */
    const uint16_t *priors;      /* of the adaptive flags */
    const int8_t *filters;       /* [filter classes][inputs][16] */
} Bank;

typedef struct {
    Bank luma, chroma;
    const int16_t *cosines[5][2]; /* by log2(side) - 2: [frequency][position], then its transpose */
} Model;

static inline const ClassSet *set_of(const Bank *bank, Block block) {
    return &bank->sets[shape_of(block.width, block.height)];
}

static inline int choice_count(const ClassSet *set, Block block) { return set->classes << is_square(block); }
static inline int class_of(const ClassSet *set, int choice) { return choice - (choice >= set->classes) * set->classes; }

static inline bool is_transposed(const ClassSet *set, Block block, int choice) {
    return is_tall(block) || choice >= set->classes;
}

static inline const uint16_t *scan_of(const ClassSet *set, Block block, int class) {
    return set->scan + class * coded_area(block);
}

static inline int scan_band(uint16_t entry) { return entry >> 10; }
static inline int scan_row(uint16_t entry, bool transposed) { return entry >> (transposed ? 0 : 5) & 31; }
static inline int scan_column(uint16_t entry, bool transposed) { return scan_row(entry, !transposed); }

static inline int scan_offset(uint16_t entry, bool transposed, int stride) {
    return scan_row(entry, transposed) * stride + scan_column(entry, transposed);
}

#endif
