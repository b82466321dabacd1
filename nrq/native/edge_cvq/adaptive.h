/* The range-coded form of edge-cvq (formats/edge-cvq.md): what its syntax and its encoder's search share. */
#ifndef NRQ_EDGE_CVQ_ADAPTIVE_H
#define NRQ_EDGE_CVQ_ADAPTIVE_H

#include "canvas.h"
#include "common/range_coder.h"

enum {
    STEP_ONE = 64,    /* a step of one grey level */
    CODEWORD_ONE = 8, /* a codeword's sample of one step */
    WEIGHT_ONE = 256, /* a predictor's weight of one */
    PIXEL_ONE = STEP_ONE * CODEWORD_ONE,
    ACTIVITIES = 4,
    MOST_STAGES = 16,
    GAIN_BITS = 3,
    GAINS = 1 << GAIN_BITS,
};
enum { REFINING = ACTIVITIES, AMPLIFIED, ADDRESS_CONTEXTS }; /* an address's contexts, after those of activity */
enum { PART_QUADTREE, PART_MEANS, PART_CLASSES, PART_ADDRESSES, PARTS };

/* What is coded for the leaf that covers a cell, and for training, what an edge block was coded from. */
typedef struct {
    int32_t mean; /* in steps, from its prediction */
    int16_t addresses[MOST_STAGES];
    uint8_t gains[MOST_STAGES];    /* how often each codeword is doubled */
    uint8_t contexts[MOST_STAGES]; /* of each address */
    uint8_t level, kind, stages;
    uint8_t border[BORDER];
} Cell;

typedef struct {
    int depth;                 /* a class has 2^depth codewords */
    const int16_t *predictors; /* [CLASSES][16][BORDER], each weight within 4 WEIGHT_ONE */
    const int8_t *codewords;   /* [CLASSES][2^depth][16] */
    const float *searchable;   /* the codewords of each class in the layout of vq.h */
    const float *penalties;    /* [CLASSES][ADDRESS_CONTEXTS][2^depth]: what the search adds to a codeword's error */
} Book;

typedef struct {
    BitModel split[LEVELS][3][ACTIVITIES];
    BitModel kind[KINDS][KINDS][CLASSES];
    BitModel mean[LEVELS][ACTIVITIES][MAGNITUDE_MODELS];
    BitModel gain[GAINS + ACTIVITIES][GAINS];
    BitModel refine[GAINS][3][3];
} Models;

typedef struct {
    Canvas canvas;
    Cell *cells; /* [rows][columns] */
    const Book *book;
    int step; /* 1 to 32767 */
    Models models;
    BitModel *addresses; /* [CLASSES][ADDRESS_CONTEXTS][2^depth] */
} Plane;

/* What the decoder knows of a node before it reads it. */
typedef struct {
    Surround surround;
    int activity;
    const Cell *left, *above;
} Context;

static inline Cell *cell_at(const Plane *plane, Node node) {
    return plane->cells + (ptrdiff_t)node.row * plane->canvas.columns + node.column;
}

/* Children are numbered in raster order. Returns false for one that lies outside the plane. */
static inline bool child_of(const Plane *plane, Node node, int number, Node *child) {
    int level = node.level - 1;
    *child = (Node){node.row + (number / 2 << level), node.column + (number % 2 << level), level};
    return child->row < plane->canvas.rows && child->column < plane->canvas.columns;
}

static inline Context context_of(const Plane *plane, Node node) {
    static const Cell outside = {.level = ROOT_LEVEL};
    const Cell *cell = cell_at(plane, node);
    Surround surround = surround_of(&plane->canvas, node);
    int contrast = (surround.highest - surround.lowest) * STEP_ONE;
    int activity = (contrast > plane->step) + (contrast > 3 * plane->step) + (contrast > 7 * plane->step);
    return (Context){surround, activity, node.column ? cell - 1 : &outside,
                     node.row ? cell - plane->canvas.columns : &outside};
}

/* Whether the node splits, or at level 0 whether it is an edge block. */
static inline BitModel *split_model(Plane *plane, Node node, const Context *context) {
    int finer = node.level ? (context->left->level < node.level) + (context->above->level < node.level)
                           : (context->left->kind != LOW_ACTIVITY) + (context->above->kind != LOW_ACTIVITY);
    return &plane->models.split[node.level][finer][context->activity];
}

static inline BitModel *kind_models(Plane *plane, const Context *context) {
    return plane->models.kind[context->left->kind][context->above->kind];
}

/* Whether another codeword follows the one of this stage. */
static inline BitModel *refine_model(Plane *plane, const Context *context, const Cell *leaf, int stage) {
    int refined = (context->left->stages > stage + 1) + (context->above->stages > stage + 1);
    return &plane->models.refine[leaf->gains[stage]][smaller(stage, 2)][refined];
}

static inline BitModel *gain_models(Plane *plane, const Context *context, const Cell *leaf, int stage) {
    return plane->models.gain[stage ? leaf->gains[stage - 1] : GAINS + context->activity];
}

static inline uint8_t address_context(const Context *context, int stage, int gain) {
    return (uint8_t)(gain ? AMPLIFIED : stage ? REFINING : context->activity);
}

/* Where a stage's address models, and its penalties, start. */
static inline ptrdiff_t address_row(const Plane *plane, const Cell *leaf, int stage) {
    return (ptrdiff_t)((leaf->kind - 1) * ADDRESS_CONTEXTS + leaf->contexts[stage]) << plane->book->depth;
}

static inline const int8_t *codeword_of(const Plane *plane, int kind, int address) {
    return plane->book->codewords + CELL_PIXELS * (((kind - 1) << plane->book->depth) + address);
}

/* In 1/STEP_ONE of a grey level. A larger block's mean counts for more pixels, so its step is finer. */
static inline int mean_step(const Plane *plane, Node node) {
    return larger(7 * plane->step / (2 * CELL << node.level), STEP_ONE);
}

/* `value` / `one`, rounded and clamped. */
static inline uint8_t grey_of(int64_t value, int one) {
    return (uint8_t)(value < 0 ? 0 : value > 255 * one ? 255 : (value + one / 2) / one);
}

static inline int mean_grey(const Plane *plane, Node node, const Context *context, int32_t mean) {
    int predicted = STEP_ONE * context->surround.sum / context->surround.count;
    return grey_of(predicted + (int64_t)mean * mean_step(plane, node), STEP_ONE);
}

/* In 1/PIXEL_ONE of a grey level. */
static inline void predict_cell(const Plane *plane, int kind, const uint8_t border[BORDER], int32_t *prediction) {
    const int16_t *weights = plane->book->predictors + (kind - 1) * CELL_PIXELS * BORDER;
    for (int i = 0; i < CELL_PIXELS; i++, weights += BORDER) {
        int32_t sum = 0;
        for (int j = 0; j < BORDER; j++) sum += weights[j] * border[j];
        prediction[i] = sum * (PIXEL_ONE / WEIGHT_ONE);
    }
}

/* Makes `leaf` the leaf at `node`, and paints it. */
void edge_cvq_place(Plane *plane, Node node, const Context *context, const Cell *leaf);

/* Chooses and places the leaves under `node` that have the least squared error + step^2 x bits, and returns that.
 * `targets` is the original, in the shape of the canvas. */
float edge_cvq_choose(Plane *plane, Node node, const float *targets);

#endif
