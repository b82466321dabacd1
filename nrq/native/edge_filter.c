/* A restoration filter: each 4x4 cell is classed by its gradients, and each of its pixels adds a weighted sum of its
 * clipped differences from the pixels around it. Specified in formats/nrq-cvq.md.
 *
 * `padded` is a plane of [rows][columns] cells with REACH more samples on every side. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "cpu.h"
#include "quad.h"

enum { SIDE = 4, CELL = SIDE * SIDE, REACH = 3, TAPS = 2 * REACH * (REACH + 1), STRENGTHS = 4 };

static const float DIFFERENCE_LIMIT = 20;
static const float STRENGTH_BOUNDS[STRENGTHS - 1] = {3e3f, 2e4f, 1e5f};
static const float COHERENT = 0.75f;

/* From the structure tensor of the cell and the ring around it: strength, coherence, and one of eight directions. */
static int32_t classify(const float *corner, ptrdiff_t stride) {
    float strength = 0, cosine = 0, sine = 0; /* of twice the gradient's angle */
    for (int half = 0; half < 2;
         half++) { /* columns -1 to 2, then 1 to 4, of which the first two are counted already */
        Quad across = {0}, down = {0}, mixed = {0};
        for (int y = -1; y <= SIDE; y++) {
            const float *row = corner + y * stride + 2 * half - 1;
            Quad horizontal = quad_load(row + 1) - quad_load(row - 1);
            Quad vertical = quad_load(row + stride) - quad_load(row - stride);
            across += horizontal * horizontal;
            down += vertical * vertical;
            mixed += horizontal * vertical;
        }
        for (int x = 2 * half; x < 4; x++) {
            strength += across[x] + down[x];
            cosine += across[x] - down[x];
            sine += 2 * mixed[x];
        }
    }
    int32_t level = 0;
    for (int i = 0; i < STRENGTHS - 1; i++) level += strength > STRENGTH_BOUNDS[i];
    bool coherent = sqrtf(cosine * cosine + sine * sine) > COHERENT * strength;
    return level << 4 | coherent << 3 | (cosine < 0) << 2 | (sine < 0) << 1 | (fabsf(sine) > fabsf(cosine));
}

static void find_offsets(ptrdiff_t stride, ptrdiff_t *offsets) {
    for (int y = -REACH; y <= REACH; y++)
        for (int x = -REACH; x <= REACH; x++)
            if ((x || y) && (x < 0 ? -x : x) + (y < 0 ? -y : y) <= REACH) *offsets++ = y * stride + x;
}

static inline Quad differences_at(const float *pixels, ptrdiff_t offset) {
    return quad_clip(quad_load(pixels + offset) - quad_load(pixels), DIFFERENCE_LIMIT);
}

/* Fills classes[rows][columns] and differences[rows][columns][TAPS][CELL], for training. */
NRQ_EXPORT void nrq_edge_filter_inputs(const float *padded, ptrdiff_t rows, ptrdiff_t columns, int32_t *classes,
                                       float *restrict differences) {
    ptrdiff_t stride = SIDE * columns + 2 * REACH, offsets[TAPS];
    find_offsets(stride, offsets);
    for (ptrdiff_t cell = 0; cell < rows * columns; cell++) {
        const float *corner = padded + (SIDE * (cell / columns) + REACH) * stride + SIDE * (cell % columns) + REACH;
        classes[cell] = classify(corner, stride);
        for (int tap = 0; tap < TAPS; tap++)
            for (int y = 0; y < SIDE; y++, differences += SIDE)
                quad_store(differences, differences_at(corner + y * stride, offsets[tap]));
    }
}

/* `weights` is [16 * STRENGTHS][TAPS][CELL]. Fills restored[4 * rows][4 * columns]. */
NRQ_EXPORT void nrq_edge_filter(const float *padded, ptrdiff_t rows, ptrdiff_t columns, const float *weights,
                                float *restrict restored) {
    ptrdiff_t stride = SIDE * columns + 2 * REACH, offsets[TAPS];
    find_offsets(stride, offsets);
    for (ptrdiff_t row = 0; row < rows; row++) {
        for (ptrdiff_t column = 0; column < columns; column++) {
            const float *corner = padded + (SIDE * row + REACH) * stride + SIDE * column + REACH;
            const float *own = weights + classify(corner, stride) * TAPS * CELL;
            Quad sums[SIDE] = {{0}};
            for (int tap = 0; tap < TAPS; tap++)
                for (int y = 0; y < SIDE; y++, own += SIDE)
                    sums[y] += quad_load(own) * differences_at(corner + y * stride, offsets[tap]);
            for (int y = 0; y < SIDE; y++)
                quad_store(restored + SIDE * ((SIDE * row + y) * columns + column),
                           quad_load(corner + y * stride) + sums[y]);
        }
    }
}
