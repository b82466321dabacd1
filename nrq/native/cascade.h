/* The syntax of the range-coded cascade of nrq-cvq and ncp-vq, specified in formats/nrq-cvq.md.
 *
 * A cell is a 4x4 block of the error image, and is the sum of a codeword from each of its stages. What has been coded
 * around a cell sets the odds of its next codeword: its energy those of the gain, its pattern those of the shape. */
#ifndef NRQ_CASCADE_H
#define NRQ_CASCADE_H

#include "common/range_coder.h"
#include "recursion.h"

enum {
    CELL_SIDE = 4,
    CELL = CELL_SIDE * CELL_SIDE,
    BOOKS = 2, /* one for the first stage, one for all later ones */
    GAIN_BITS = 3,
    GAINS = 1 << GAIN_BITS,
    SHAPE_BITS = 8,
    SHAPES = 1 << SHAPE_BITS,
    SURROUNDINGS = 5 * CELL, /* the cells above left, above, above right and left, and the cell itself so far */
    PATTERNS = 64,
    ENERGIES = 16,
    GAIN_CONTEXTS = (1 + 2 * GAINS) * ENERGIES,
    BOOSTS = 4, /* a codeword is shifted left by BOOST_SHIFT times its boost, to reach far past the highest gain */
    BOOST_SHIFT = 2,
    NO_CODEWORD = -1,
};

typedef struct {
    const int16_t *codewords; /* [BOOKS][GAINS][SHAPES][CELL] */
    const int16_t *patterns;  /* [BOOKS][SURROUNDINGS / 2][PATTERNS][2], each from -128 to 127 */
    BitModel *gain_models;    /* [GAIN_CONTEXTS][GAINS]: the selector, then the nodes of the gain's tree */
    BitModel *shape_models;   /* [BOOKS][PATTERNS][GAINS][SHAPES] */
    BitModel *boost_models;   /* [1 + BOOSTS][BOOSTS - 1] */
    const float *means;       /* [rows][columns] */
    int16_t *cells;           /* [rows + 1][columns + 2][CELL], with a border of zeros above, left and right */
    uint8_t *stages;          /* [rows][columns], zeroed: how many codewords each cell has */
    ptrdiff_t rows, columns, most_stages;
    int64_t *selector_cost; /* NULL, or where to add it up, as range_tell counts */
} Cascade;

/* One stage of one cell. */
typedef struct {
    int32_t book, gain_context;
    int32_t pattern, sign; /* the best match with the surroundings, which also gives the codeword its sign */
    int32_t gain, shape;   /* the gain is NO_CODEWORD where the selector ends the cell */
    int32_t boost_context, boost;
    int16_t surroundings[SURROUNDINGS];
} Stage;

/* Starts a cell's next stage by setting `book`, the contexts and `surroundings`. Before the first stage the cell must
 * be zero; after it, `stage` must still hold the one before. */
void cascade_open(const Cascade *cascade, ptrdiff_t row, ptrdiff_t column, Stage *stage);

/* Sets `pattern` and `sign`. */
void cascade_match(const Cascade *cascade, Stage *stage);

/* Codes `boost`, `gain` and `shape`, in either direction, and adds the codeword to its cell. Returns whether there was
 * one. An encoder that gives a codeword must have matched the stage. */
bool cascade_code(Cascade *cascade, RangeCoder *coder, ptrdiff_t row, ptrdiff_t column, Stage *stage);

static inline int16_t *cascade_cell(const Cascade *cascade, ptrdiff_t row, ptrdiff_t column) {
    return cascade->cells + ((row + 1) * (cascade->columns + 2) + column + 1) * CELL;
}

/* What the stage's codeword is multiplied by. */
static inline int32_t cascade_factor(const Stage *stage) { return stage->sign * (1 << BOOST_SHIFT * stage->boost); }

/* The cells must start at zero. */
NRQ_PRIVATE void nrq_cascade_decode(Cascade *cascade, RangeCoder *coder);

/* Synthesises rows [first, end) of cells, with their means, into plane[4 * rows][4 * columns]. */
NRQ_PRIVATE void nrq_cascade_synthesise(const Cascade *cascade, const Recursion *recursion, float *plane,
                                        ptrdiff_t first, ptrdiff_t end);

#endif
