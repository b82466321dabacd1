/* A validated codebook (formats/mixture.md, 3), and the tables derived from it. */
#ifndef NRQ_MIXTURE_MODEL_H
#define NRQ_MIXTURE_MODEL_H

#include "common/arrays.h"
#include "levels.h"

enum {
    MAX_HEAD = 64,        /* the lowest frequencies, which a class predicts and rotates; the rest are the tail */
    MAX_RANK = 32,        /* the numbers that a border is reduced to */
    MAX_CHOICES = 64,     /* of class for one block, transposes included */
    SIGNATURE = 16,       /* the numbers that describe a class to its neighbours */
    FEATURES = 64,        /* what the selector's odds depend on */
    SOURCE_FEATURES = 32, /* what the encoder measures of the block itself, to shortlist classes */
    BANDS = 32,
    MAX_STEP = 831, /* a step s stands for 2^(s / 64) */
    FLAG_COUNT = 11148,
    FILTER_CLASSES = 315,
    FILTER_INPUTS = 16,
    PATCH = 16, /* the pixels that the restoration filter corrects at once */
    DCT_SIZES = 5,
    NO_CHANCE = -(1 << 30),
    ALL_SIDES = 392, /* the sum of every shape's width and height */
};

/* Where a shape's head lies in rows of CODED_SIDE. Arrays of two are indexed by whether the class is transposed. */
typedef struct {
    uint16_t offsets[2][MAX_HEAD];
    int rows[2]; /* that it reaches; its columns are the other orientation's rows */
} Head;

/* The classes of one shape, held wide. Tall blocks, and half of a square's choices, use them transposed. */
typedef struct {
    int32_t classes, head, rank;
    int32_t first_signature;
    Head places;
    const int16_t *reduction; /* [rank][border] */
    const int8_t *prediction; /* [classes][head][rank] */
    const int16_t *gain;      /* [classes][head], the scale of each row of the prediction */
    const int8_t *rotation;   /* [classes][head][head], a basis vector in each row */
    const uint16_t *scan;     /* [classes + 1][coded area] of band << 10 | row << 5 | column; the last has no class */
    const int16_t *odds;      /* [classes][FEATURES], and rows of zeros up to a multiple of 8 */
    int32_t odds_bias[MAX_CHOICES]; /* NO_CHANCE past the classes */
    const int8_t *hint;             /* [classes][FEATURES + SOURCE_FEATURES] */
    const int16_t *hint_bias;       /* [classes] */
    const int16_t *seed;            /* [FEATURES] */
    const int16_t *seed_bias;       /* [classes] */
} ClassSet;

/* All that codes one kind of plane. */
typedef struct {
    ClassSet sets[SHAPES];
    const int16_t *signatures;  /* [1 + 2 * all classes][SIGNATURE]; the first stands for no class */
    const uint16_t *level_ends; /* [contexts][LEVEL_SYMBOLS], cumulative to 2^15 */
    const uint16_t *priors;     /* of the adaptive flags */
    const int8_t *filters;      /* [filter classes][inputs][16] */
    /* The matrices that every block uses, which are quicker to multiply as words. */
    _Alignas(32) int16_t widened[MAX_RANK * 4 * ALL_SIDES + SHAPES * (MAX_CHOICES + 1) * FEATURES];
} Bank;

/* What the level at one place is read with. */
typedef struct {
    uint16_t offset; /* of its zone from the block's first, in `level_ends` */
    uint16_t ahead;  /* the same for a place that comes soon, to fetch */
    uint32_t rate;
} Stretch;

/* What a symbol means in one state of the trellis. */
typedef struct {
    uint16_t history; /* the next: (2 * state + whether the level is zero) * LEVEL_SYMBOLS */
    int16_t multiple;
} Transition;

ALWAYS_INLINE Transition transition_of(int state, int level) {
    return (Transition){(uint16_t)((2 * next_state(state, level) + !level) * LEVEL_SYMBOLS),
                        (int16_t)(2 * level - (state & 1))};
}

/* The forms of a DCT's matrix. The last is by position, with each four frequencies in the order 0, 2, 1, 3. */
typedef enum { BY_FREQUENCY, BY_POSITION, BY_PARITY, COSINE_FORMS } CosineForm;

typedef struct MixtureModel {
    Bank luma, chroma;
    const int16_t *cosines[DCT_SIZES][COSINE_FORMS]; /* by log2(side) - 2 */
    _Alignas(32) int16_t cosine_tables[COSINE_FORMS * (4 * 4 + 8 * 8 + 16 * 16 + 32 * 32 + 64 * 64)];
    uint16_t mean_offsets[MAX_MEAN + 1]; /* of each running mean's rows within a zone of `level_ends` */
    Stretch stretches[MAX_CODED];
    Transition transitions[STATES * LEVEL_SYMBOLS];
} Model;

/* The arrays must outlive the model, which `free_aligned` releases. */
nrq_error mixture_model_open(Model **model, Arrays *arrays);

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

/* The step between the coefficients of a block of this area, in 1/256. */
ALWAYS_INLINE int32_t coefficient_step(int area, int step) {
    return exp2_q4(clamp(step, 0, MAX_STEP) + 32 * (12 - floor_log2(area)));
}

static inline int scan_band(uint16_t entry) { return entry >> 10; }
static inline int scan_row(uint16_t entry, bool transposed) { return entry >> (transposed ? 0 : 5) & 31; }
static inline int scan_column(uint16_t entry, bool transposed) { return scan_row(entry, !transposed); }

static inline int scan_offset(uint16_t entry, bool transposed, int stride) {
    return scan_row(entry, transposed) * stride + scan_column(entry, transposed);
}

#endif
