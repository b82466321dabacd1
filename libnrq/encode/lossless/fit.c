/* The encoder's search in the filtered mode: Lloyd's iteration between each class's filters, by weighted least squares,
 * and each block's class. Floats are summed lane by lane in a fixed order, so every machine makes the same file. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/aligned.h"
#include "fit.h"

typedef float Floats __attribute__((vector_size(BLOCK * sizeof(float)), aligned(BLOCK * sizeof(float))));
typedef int32_t Integers __attribute__((vector_size(BLOCK * sizeof(int32_t)), aligned(4), may_alias));

#define FLOATS_AT(pointer) __builtin_convertvector(*(const Integers *)(pointer), Floats)

typedef struct {
    int classes, rounds;
    int row_step; /* filters are fitted to one row in so many: a power of two */
} Effort;

static const Effort EFFORTS[] = {{1, 0, 32}, {1, 1, 16}, {3, 1, 8},  {6, 2, 4}, {10, 3, 2},
                                 {12, 4, 2}, {16, 5, 2}, {20, 6, 1}, {24, 7, 1}};

enum { SAMPLES_PER_CLASS = 10000, SAMPLES_PER_FIT = 4000, LARGE_PLANE = 1 << 19, COLUMNS = MAX_TAPS + 1, BATCH = 8 };

static const float ROUNDING_NOISE = 0.4f; /* added to scales, so that no sample weighs without bound */
static const float CLASS_CHANGE = 2;      /* the cost of a class that neither neighbour has */
static const double RIDGE = 10;           /* keeps weights small, and so cheap, where samples are few */

/* A batch of spans as rows of a regression: a column per tap, and then the target. */
typedef struct {
    Floats columns[COLUMNS][BATCH];
    int count;
} Batch;

typedef struct {
    Floats products[COLUMNS][COLUMNS];
    Batch batch;
    double normal[COLUMNS][COLUMNS];
} Workspace;

ALWAYS_INLINE float lane_sum(const Floats *lanes) {
    float sum = 0;
    for (int i = 0; i < BLOCK; i++) sum += (*lanes)[i];
    return sum;
}

/* The SCALE regression has a column of ones, for the floor. */
ALWAYS_INLINE int unknowns(const Plane *plane, Kind kind) { return plane->stencils[kind].count + (kind == SCALE); }

/* Adds the BLOCK samples from (x, y), each divided by the size of error expected there. */
ALWAYS_INLINE void add_span(const Plane *plane, Kind kind, int32_t x, int32_t y, Batch *batch) {
    const Stencil *stencil = &plane->stencils[kind];
    ptrdiff_t at = y * plane->pitch + x;
    Floats scale = FLOATS_AT(plane->scales + at) / (1 << SCALE_BITS) + ROUNDING_NOISE;
    Floats spread = scale * (float)(kind == MEAN ? 2 * plane->tolerance + 1 : 1 << FRACTION_BITS);
    /* In the first column the margin has come to hold the sample itself. */
    Integers column = (Integers){0, 1, 2, 3, 4, 5, 6, 7} + x;
    Floats weight = (Floats)((Integers)(1 / spread) & (column > 0) & (column < plane->width));
    int row = batch->count++, count = stencil->count;
    if (kind == MEAN) {
        Floats anchor = {0};
        for (int i = 0; i < count; i++) {
            Floats tap = FLOATS_AT(stencil->taps[i] + at);
            if (stencil->anchors[i] == i) anchor = tap;
            batch->columns[i][row] = (tap - anchor) * weight;
        }
        batch->columns[count][row] = (FLOATS_AT(plane->source + at) - FLOATS_AT(stencil->taps[0] + at)) * weight;
    } else {
        for (int i = 0; i < count; i++) batch->columns[i][row] = FLOATS_AT(stencil->taps[i] + at) * weight;
        batch->columns[count][row] = weight * (1 << SCALE_BITS);
        batch->columns[count + 1][row] = FLOATS_AT(plane->errors + at) * weight;
    }
}

ALWAYS_INLINE void pad_batch(Batch *batch, int columns) {
    for (int i = 0; i < columns; i++)
        for (int row = batch->count; row < BATCH; row++) batch->columns[i][row] = (Floats){0};
    batch->count = 0;
}

ALWAYS_INLINE void add_products(Workspace *work, int columns) {
    pad_batch(&work->batch, columns);
    for (int i = 0; i < columns; i++) {
        Floats a[BATCH];
        memcpy(a, work->batch.columns[i], sizeof a);
        for (int j = 0; j <= i; j++) {
            const Floats *b = work->batch.columns[j];
            work->products[i][j] += (a[0] * b[0] + a[1] * b[1] + (a[2] * b[2] + a[3] * b[3])) +
                                    (a[4] * b[4] + a[5] * b[5] + (a[6] * b[6] + a[7] * b[7]));
        }
    }
}

/* Solves the normal equations, whose right side is row `count`, by Cholesky's method. Each weight is rounded as it is
 * found, so that those still to come make up for it. */
static void solve(double normal[COLUMNS][COLUMNS], int count, int32_t least, int32_t *weights) {
    for (int j = 0; j < count; j++) {
        double ridge = RIDGE + 1e-6 * normal[j][j];
        for (int i = j; i <= count; i++) {
            double rest = normal[i][j];
            for (int k = 0; k < j; k++) rest -= normal[i][k] * normal[j][k];
            normal[i][j] = i == j ? sqrt(fmax(rest, 0) + ridge) : rest / normal[j][j];
        }
    }
    for (int j = count - 1; j >= 0; j--) {
        double rest = normal[count][j] * (1 << WEIGHT_BITS);
        for (int i = j + 1; i < count; i++) rest -= normal[i][j] * weights[i];
        weights[j] = (int32_t)floor(fmin(fmax(rest / normal[j][j], least), MAX_WEIGHT) + 0.5);
    }
}

ALWAYS_INLINE void fit_filter(Plane *plane, Kind kind, int class, int row_step, Workspace *work) {
    int count = unknowns(plane, kind);
    memset(work->products, 0, sizeof work->products);
    for (int32_t block = 0; block < plane->block_rows * plane->block_columns; block++) {
        if (plane->classes[block] != class || !is_filtered(plane, block)) continue;
        int32_t column = block % plane->block_columns, top = block / plane->block_columns * BLOCK;
        for (int32_t y = max(top, 1); y < min(top + BLOCK, plane->height); y++) {
            if ((y + column) & (row_step - 1)) continue;
            add_span(plane, kind, column * BLOCK, y, &work->batch);
            if (work->batch.count == BATCH) add_products(work, count + 1);
        }
    }
    add_products(work, count + 1);
    for (int i = 0; i <= count; i++)
        for (int j = 0; j <= i; j++) work->normal[i][j] = lane_sum(&work->products[i][j]);
    int32_t weights[COLUMNS];
    solve(work->normal, count, kind == MEAN ? -MAX_WEIGHT : 0, weights);
    Filters *filters = &plane->filters[class];
    memcpy(filters->weights[kind], weights, (size_t)plane->stencils[kind].count * sizeof *weights);
    if (kind == SCALE) filters->floor = weights[count - 1];
}

/* About the bits that a batch's samples would take under these weights, up to a constant. */
ALWAYS_INLINE float batch_cost(const Batch *batch, const float *weights, int count) {
    Floats errors[BATCH], total = {0};
    for (int row = 0; row < BATCH; row++) errors[row] = batch->columns[count][row];
    for (int i = 1; i < count; i++)
        for (int row = 0; row < BATCH; row++) errors[row] -= batch->columns[i][row] * weights[i];
    for (int row = 0; row < BATCH; row++) total += (Floats)((Integers)errors[row] & INT32_MAX);
    return lane_sum(&total);
}

ALWAYS_INLINE void choose_classes(Plane *plane, Batch *batch) {
    int count = plane->stencils[MEAN].count;
    float weights[MAX_CLASSES][MAX_TAPS];
    for (int class = 0; class < plane->class_count; class++)
        for (int i = 0; i < count; i++)
            weights[class][i] = (float)plane->filters[class].weights[MEAN][i] / (1 << WEIGHT_BITS);
    uint8_t *chosen = plane->classes;
    for (int32_t top = 0; top < plane->height; top += BLOCK) {
        for (int32_t x = 0; x < plane->width; x += BLOCK, chosen++) {
            int above = top ? chosen[-plane->block_columns] : 0, left = x ? chosen[-1] : above;
            *chosen = (uint8_t)left;
            if (!is_filtered(plane, (int32_t)(chosen - plane->classes))) continue;
            for (int32_t y = max(top, 1); y < min(top + BLOCK, plane->height); y++) add_span(plane, MEAN, x, y, batch);
            pad_batch(batch, count + 1);
            float least = INFINITY;
            for (int class = 0; class < plane->class_count; class++) {
                float cost =
                    batch_cost(batch, weights[class], count) + (class == left || class == above ? 0 : CLASS_CHANGE);
                if (cost < least || (cost == least && class == left)) {
                    least = cost;
                    *chosen = (uint8_t)class;
                }
            }
        }
    }
}

static int activity_level(const Plane *plane, int32_t block) {
    int32_t left = block % plane->block_columns * BLOCK, top = block / plane->block_columns * BLOCK;
    uint32_t sum = 16;
    for (int32_t y = top; y < min(top + BLOCK, plane->height); y++)
        for (int32_t x = left; x < min(left + BLOCK, plane->width); x++)
            sum += (uint32_t)plane->errors[y * plane->pitch + x];
    int octave = bit_length(sum) - 5;
    return 16 * octave + (int)(sum >> octave & 15);
}

/* A first guess: classes of equal size, from the calmest blocks to the busiest. */
static void seed_classes(Plane *plane, int count) {
    enum { LEVELS = 16 * 28 };
    int32_t blocks = plane->block_rows * plane->block_columns, calmer[LEVELS + 1] = {0};
    for (int32_t block = 0; block < blocks; block++)
        calmer[activity_level(plane, block) + 1] += is_filtered(plane, block);
    for (int level = 0; level < LEVELS; level++) calmer[level + 1] += calmer[level];
    for (int32_t block = 0; block < blocks; block++)
        if (is_filtered(plane, block))
            plane->classes[block] = (uint8_t)((int64_t)calmer[activity_level(plane, block)] * count / calmer[LEVELS]);
    for (int class = 1; class < count; class++) plane->filters[class] = plane->filters[0];
    plane->class_count = count;
}

/* A plain predictor and a plain average of errors, to weigh the first fit by. */
static void seed_filters(Plane *plane) {
    plane->class_count = 1;
    memset(plane->classes, 0, (size_t)plane->block_rows * (size_t)plane->block_columns);
    plane->filters[0] =
        (Filters){.weights = {{0, 0, 0, 160, -64, 32}, {48, 24, 0, 48, 32, 32, 24, 16, 16}}, .floor = 8};
}

ALWAYS_INLINE void fit_filters(Plane *plane, Kind kind, int row_step, Workspace *work) {
    for (int class = 0; class < plane->class_count; class++) fit_filter(plane, kind, class, row_step, work);
}

ALWAYS_INLINE void fit(Plane *plane, Effort effort, Workspace *work) {
    int32_t blocks = plane->block_rows * plane->block_columns, filtered = 0;
    for (int32_t block = 0; block < blocks; block++) filtered += is_filtered(plane, block);
    int32_t samples = (int32_t)((int64_t)plane->height * plane->width * filtered / blocks);
    int classes = clamp(samples / SAMPLES_PER_CLASS, 1, effort.classes);
    if (samples > LARGE_PLANE) effort.row_step *= 2;
    while (effort.row_step > 1 && samples / classes / effort.row_step < SAMPLES_PER_FIT) effort.row_step /= 2;
    seed_filters(plane);
    plane->scan(plane, NULL, NULL);
    if (classes > 1) seed_classes(plane, classes);
    for (int round = 0; round < (classes > 1 ? effort.rounds : min(effort.rounds, 1)); round++) {
        fit_filters(plane, MEAN, 2 * effort.row_step, work);
        if (classes > 1) choose_classes(plane, &work->batch);
        /* With a tolerance, new filters change the very samples that they read. */
        if (round == 0 || plane->tolerance) plane->scan(plane, NULL, NULL);
    }
    fit_filters(plane, MEAN, effort.row_step, work);
    plane->scan(plane, NULL, NULL);
    fit_filters(plane, SCALE, effort.row_step, work);
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void fit_avx2(Plane *plane, Effort effort, Workspace *work) { fit(plane, effort, work); }
#endif

static void fit_portable(Plane *plane, Effort effort, Workspace *work) { fit(plane, effort, work); }

bool lossless_fit(Plane *plane, int effort, bool simd) {
    Workspace *work = allocate_aligned(sizeof *work);
    if (!work) return false;
    void (*run)(Plane *, Effort, Workspace *) = fit_portable;
#if NRQ_HAVE_AVX2
    if (simd && has_avx2()) run = fit_avx2;
#endif
    (void)simd;
    run(plane, EFFORTS[clamp(effort, 1, 9) - 1], work);
    free_aligned(work);
    return true;
}
