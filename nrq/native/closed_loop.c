/* The cascade's encoder: it judges each codeword by what synthesis makes of it. See nrq/stages/closed_loop/views.py. */
#include <math.h>
#include <string.h>

#include "cascade.h"
#include "quad.h"
#include "vq.h"

enum {
    WINDOW_ROWS = 8,
    WINDOW_COLUMNS = 24,
    WINDOW_LEFT = 8, /* columns of the window before the cell's own */
    WINDOW = WINDOW_ROWS * WINDOW_COLUMNS,
    LENGTH_OF_BIT = 8,
};

static const float SHORTEST_CODEWORD = 1;  /* bits; a target that cannot repay them is not searched for */
static const float TYPICAL_SHARE = 0.7f;   /* of a target's energy, in the codeword that is best for it */
static const float LAST_STAGE_ENERGY = 90; /* in units of the rate weight: above it, more stages will follow */

/* How cells in one part of the plane bear on the pixels of their window. */
typedef struct {
    float analysis[WINDOW][CELL]; /* from the window's error to the target */
    float response[CELL][WINDOW];
    float metric[CELL][CELL]; /* from a codeword to the target's space */
    float energies[BOOKS][GAINS];
    float codewords[BOOKS][GAINS][SHAPES / NRQ_VQ_GROUP][CELL][NRQ_VQ_GROUP]; /* in the target's space */
} View;

typedef struct {
    Stage stage;
    int32_t view;
    float target[CELL]; /* over the stage's factor */
} Record;

typedef struct {
    const View *views;
    const uint8_t *view_of_cell;  /* [rows][columns] */
    const uint8_t *shape_lengths; /* [BOOKS][PATTERNS][GAINS][SHAPES], in 1 / LENGTH_OF_BIT bits */
    const float *original;        /* [4 * rows][4 * columns] */
    float *plane;                 /* the same shape; receives the reconstruction */
    float *errors;                /* [WINDOW_ROWS][4 * columns + WINDOW_COLUMNS], to work in */
    Record *records;              /* NULL, or room for every stage of every cell */
    ptrdiff_t recorded;
    float rate_weight; /* the squared error that one bit is worth */
} Loop;

static ptrdiff_t error_stride(const Cascade *cascade) { return CELL_SIDE * cascade->columns + WINDOW_COLUMNS; }

/* The error that this row of cells and the next have with the codewords and forecasts so far. */
static void measure_errors(const Cascade *cascade, const Recursion *recursion, Loop *loop, ptrdiff_t row) {
    ptrdiff_t end = row + WINDOW_ROWS / CELL_SIDE < cascade->rows ? row + WINDOW_ROWS / CELL_SIDE : cascade->rows;
    nrq_cascade_synthesise(cascade, recursion, loop->plane, row, end);
    memset(loop->errors, 0, (size_t)(WINDOW_ROWS * error_stride(cascade)) * sizeof(float));
    for (ptrdiff_t y = 0; y < CELL_SIDE * (end - row); y++) {
        ptrdiff_t start = (CELL_SIDE * row + y) * recursion->width;
        float *errors = loop->errors + y * error_stride(cascade) + WINDOW_LEFT;
        for (ptrdiff_t x = 0; x < recursion->width; x++) errors[x] = loop->original[start + x] - loop->plane[start + x];
    }
}

static void analyse(const View *view, const float *window, ptrdiff_t stride, float *target) {
    Quad sums[CELL / 4] = {{0}};
    for (int y = 0; y < WINDOW_ROWS; y++)
        for (int x = 0; x < WINDOW_COLUMNS; x++)
            for (int i = 0; i < CELL / 4; i++)
                sums[i] += window[y * stride + x] * quad_load(&view->analysis[y * WINDOW_COLUMNS + x][4 * i]);
    memcpy(target, sums, sizeof sums);
}

static void subtract_response(const View *view, const float *change, float *window, ptrdiff_t stride) {
    for (int y = 0; y < WINDOW_ROWS; y++) {
        Quad errors[WINDOW_COLUMNS / 4];
        memcpy(errors, window + y * stride, sizeof errors);
        for (int i = 0; i < CELL; i++)
            for (int x = 0; x < WINDOW_COLUMNS / 4; x++)
                errors[x] -= change[i] * quad_load(&view->response[i][y * WINDOW_COLUMNS + 4 * x]);
        memcpy(window + y * stride, errors, sizeof errors);
    }
}

static float bits(int32_t cost) { return (float)cost / COST_OF_BIT; }

static float squared_factor(const Stage *stage) { return (float)(cascade_factor(stage) * cascade_factor(stage)); }

/* The gain whose codewords are nearest, by ratio, to this energy. */
static int likeliest_gain(const float *energies, float energy) {
    int gain = 0;
    while (gain < GAINS - 1 && energy * energy > energies[gain] * energies[gain + 1]) gain++;
    return gain;
}

/* Sets the stage's boost, gain and shape, and leaves `target` over its factor in `turned`. */
static void choose(const Cascade *cascade, const Loop *loop, const View *view, const float *target, bool is_last,
                   Stage *stage, float *turned) {
    const BitModel *gain_models = cascade->gain_models + stage->gain_context * GAINS;
    float selector_bits = bits(model_cost(gain_models[0], true) - model_cost(gain_models[0], false));
    float energy = 0;
    for (int i = 0; i < CELL; i++) energy += target[i] * target[i];
    stage->gain = NO_CODEWORD;
    if (energy <= loop->rate_weight * fmaxf(selector_bits + SHORTEST_CODEWORD, 1)) return;

    cascade_match(cascade, stage);
    const float *energies = view->energies[stage->book];
    stage->boost = 0;
    while (stage->boost < BOOSTS - 1 && TYPICAL_SHARE * energy > energies[GAINS - 1] * squared_factor(stage))
        stage->boost++;
    for (int i = 0; i < CELL; i++) turned[i] = target[i] / (float)cascade_factor(stage);
    energy /= squared_factor(stage);
    float rate_weight = loop->rate_weight / squared_factor(stage);
    /* Later stages will remove error more cheaply than it counts now, so bits weigh more. */
    float weight = is_last ? rate_weight : fmaxf(rate_weight, energy / LAST_STAGE_ENERGY);
    float lowest = INFINITY;
    NrqVqSearch search = nrq_vq_search();
    int middle = likeliest_gain(energies, TYPICAL_SHARE * energy);
    for (int gain = middle < GAINS - 1 ? middle + 1 : middle; gain >= 0; gain--) {
        /* A strong target may resemble no strong codeword. A weak one then keeps its cascade going, and the first
         * stage takes even a useless one, since the later book may do better. */
        bool stalled = stage->gain == NO_CODEWORD && weight > rate_weight;
        if (gain < middle - 1 && !stalled) break;
        const uint8_t *lengths =
            loop->shape_lengths + ((stage->book * PATTERNS + stage->pattern) * GAINS + gain) * SHAPES;
        float penalties[SHAPES], cost;
        for (int shape = 0; shape < SHAPES; shape++) penalties[shape] = weight / LENGTH_OF_BIT * lengths[shape];
        int32_t shape =
            search(turned, CELL, view->codewords[stage->book][gain][0][0], penalties, SHAPES / NRQ_VQ_GROUP, &cost);
        float error = cost - penalties[shape];
        float spent = selector_bits + bits(tree_cost(gain_models, GAIN_BITS, (uint32_t)gain)) +
                      (float)lengths[shape] / LENGTH_OF_BIT;
        bool worthwhile = error + rate_weight * spent < energy || (stalled && gain == 0 && stage->book == 0);
        if (worthwhile && error + weight * spent < lowest) {
            lowest = error + weight * spent;
            stage->gain = gain;
            stage->shape = shape;
        }
    }
}

static void encode_cell(Cascade *cascade, RangeCoder *coder, Loop *loop, ptrdiff_t row, ptrdiff_t column) {
    Record record = {.view = loop->view_of_cell[row * cascade->columns + column]};
    Stage *stage = &record.stage;
    const View *view = &loop->views[record.view];
    float *window = loop->errors + CELL_SIDE * column;
    int16_t *cell = cascade_cell(cascade, row, column);
    float target[CELL], forecast[CELL];
    analyse(view, window, error_stride(cascade), target);
    for (int i = 0; i < CELL; i++) {
        forecast[i] = cell[i];
        cell[i] = 0;
        for (int axis = 0; axis < CELL; axis++) target[axis] += forecast[i] * view->metric[i][axis];
    }

    for (ptrdiff_t done = 0; done < cascade->most_stages; done++) {
        cascade_open(cascade, row, column, stage);
        choose(cascade, loop, view, target, done + 1 == cascade->most_stages, stage, record.target);
        if (loop->records) loop->records[loop->recorded++] = record;
        if (!cascade_code(cascade, coder, row, column, stage)) break;
        const float (*group)[NRQ_VQ_GROUP] = view->codewords[stage->book][stage->gain][stage->shape / NRQ_VQ_GROUP];
        for (int i = 0; i < CELL; i++)
            target[i] -= (float)cascade_factor(stage) * group[i][stage->shape % NRQ_VQ_GROUP];
    }

    float change[CELL];
    bool changed = false;
    for (int i = 0; i < CELL; i++) changed |= (change[i] = cell[i] - forecast[i]) != 0;
    if (changed) subtract_response(view, change, window, error_stride(cascade));
}

/* The cells start as a forecast of what each will become, which stands in for it until it is coded. */
NRQ_PRIVATE void nrq_closed_loop_encode(Cascade *cascade, const Recursion *recursion, RangeCoder *coder, Loop *loop) {
    for (ptrdiff_t row = 0; row < cascade->rows; row++) {
        for (ptrdiff_t column = 0; column < cascade->columns; column++) {
            /* The top row predicts from the left alone, so a response there outlasts its window. */
            if (column == 0 || (row == 0 && column % 2 == 0)) measure_errors(cascade, recursion, loop, row);
            encode_cell(cascade, coder, loop, row, column);
        }
        nrq_cascade_synthesise(cascade, recursion, loop->plane, row, row + 1);
    }
}
