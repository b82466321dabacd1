/* A restoration filter: each 4x4 cell is classed by its gradients, and each of its pixels adds a weighted sum of its
 * clipped differences from the pixels around it. Specified in formats/nrq-cvq.md.
 *
 * `plane` is [4 * rows][4 * columns]. `strip` is [4 + 2 * REACH][4 * columns + 2 * REACH], to work in. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "cpu.h"
#include "quad.h"

#if NRQ_HAVE_AVX2
#include <immintrin.h>
#endif

enum { SIDE = 4, CELL = SIDE * SIDE, REACH = 3, TAPS = 2 * REACH * (REACH + 1), STRENGTHS = 4, RUN = 64 };

static const float DIFFERENCE_LIMIT = 20;
static const float STRENGTH_BOUNDS[STRENGTHS - 1] = {3e3f, 2e4f, 1e5f};
static const float COHERENT = 0.75f;

/* Classes up to RUN cells of a row, each from the structure tensor of the cell and the ring around it: by strength,
 * coherence, and one of eight directions. Neighbours share two columns, so the columns are summed first. */
ALWAYS_INLINE void classify_run(const float *corner, ptrdiff_t stride, ptrdiff_t count, int32_t *classes) {
    float strengths[SIDE * (RUN + 1)], cosines[SIDE * (RUN + 1)], sines[SIDE * (RUN + 1)]; /* of twice the angle */
    for (ptrdiff_t x = 0; x < SIDE * count + 2; x++) {
        float across = 0, down = 0, mixed = 0;
        for (int y = -1; y <= SIDE; y++) {
            const float *pixel = corner + y * stride + x - 1;
            float horizontal = pixel[1] - pixel[-1], vertical = pixel[stride] - pixel[-stride];
            across += horizontal * horizontal;
            down += vertical * vertical;
            mixed += horizontal * vertical;
        }
        strengths[x] = across + down;
        cosines[x] = across - down;
        sines[x] = 2 * mixed;
    }
    for (ptrdiff_t cell = 0; cell < count; cell++) {
        float strength = 0, cosine = 0, sine = 0;
        for (int x = 0; x < SIDE + 2; x++) {
            strength += strengths[SIDE * cell + x];
            cosine += cosines[SIDE * cell + x];
            sine += sines[SIDE * cell + x];
        }
        int32_t level = 0;
        for (int i = 0; i < STRENGTHS - 1; i++) level += strength > STRENGTH_BOUNDS[i];
        int32_t coherent = sqrtf(cosine * cosine + sine * sine) > COHERENT * strength;
        classes[cell] =
            level << 4 | coherent << 3 | (cosine < 0) << 2 | (sine < 0) << 1 | (fabsf(sine) > fabsf(cosine));
    }
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void classify_avx2(const float *corner, ptrdiff_t stride, ptrdiff_t count, int32_t *classes) {
    classify_run(corner, stride, count, classes);
}
#endif

static void classify(const float *corner, ptrdiff_t stride, ptrdiff_t cells_left, int32_t *classes) {
    ptrdiff_t count = cells_left < RUN ? cells_left : RUN;
#if NRQ_HAVE_AVX2
    if (nrq_uses_avx2()) {
        classify_avx2(corner, stride, count, classes);
        return;
    }
#endif
    classify_run(corner, stride, count, classes);
}

static void find_offsets(ptrdiff_t stride, ptrdiff_t *offsets) {
    for (int y = -REACH; y <= REACH; y++)
        for (int x = -REACH; x <= REACH; x++)
            if ((x || y) && (x < 0 ? -x : x) + (y < 0 ? -y : y) <= REACH) *offsets++ = y * stride + x;
}

static inline Quad differences_at(const float *pixels, ptrdiff_t offset) {
    return quad_clip(quad_load(pixels + offset) - quad_load(pixels), DIFFERENCE_LIMIT);
}

/* Stores the filtered cell that starts at `corner`, under weights[TAPS][CELL]. */
typedef void (*CellFilter)(const float *corner, ptrdiff_t stride, const ptrdiff_t *offsets, const float *weights,
                           float *output, ptrdiff_t width);

static void filter_portable(const float *corner, ptrdiff_t stride, const ptrdiff_t *offsets, const float *weights,
                            float *output, ptrdiff_t width) {
    Quad sums[SIDE] = {{0}};
    for (int tap = 0; tap < TAPS; tap++)
        for (int y = 0; y < SIDE; y++, weights += SIDE)
            sums[y] += quad_load(weights) * differences_at(corner + y * stride, offsets[tap]);
    for (int y = 0; y < SIDE; y++) quad_store(output + y * width, quad_load(corner + y * stride) + sums[y]);
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void filter_avx2(const float *corner, ptrdiff_t stride, const ptrdiff_t *offsets, const float *weights,
                                 float *output, ptrdiff_t width) {
    __m256 highest = _mm256_set1_ps(DIFFERENCE_LIMIT), lowest = _mm256_set1_ps(-DIFFERENCE_LIMIT);
    __m256 pixels[2], sums[2] = {{0}}; /* each holds two rows; two sums at once hide the additions' latency */
    for (int half = 0; half < 2; half++)
        pixels[half] = _mm256_loadu2_m128(corner + (2 * half + 1) * stride, corner + 2 * half * stride);
#pragma GCC unroll 4 /* any further, and gcc spills the differences */
    for (int tap = 0; tap < TAPS; tap++)
        for (int half = 0; half < 2; half++, weights += 2 * SIDE) {
            const float *upper = corner + offsets[tap] + 2 * half * stride;
            __m256 differences = _mm256_loadu2_m128(upper + stride, upper) - pixels[half];
            sums[half] += _mm256_loadu_ps(weights) * _mm256_max_ps(_mm256_min_ps(differences, highest), lowest);
        }
    for (int half = 0; half < 2; half++)
        _mm256_storeu2_m128(output + (2 * half + 1) * width, output + 2 * half * width, pixels[half] + sums[half]);
}
#endif

static CellFilter cell_filter(void) {
#if NRQ_HAVE_AVX2
    if (nrq_uses_avx2()) return filter_avx2;
#endif
    return filter_portable;
}

/* Moves the strip down to this row of cells, repeating the plane's edges. Returns where the first cell starts. Only
 * rows that the filter has not written yet are read. */
static const float *advance(const float *plane, ptrdiff_t rows, ptrdiff_t columns, ptrdiff_t row, float *strip) {
    ptrdiff_t width = SIDE * columns, stride = width + 2 * REACH, kept = row > 0 ? 2 * REACH : 0;
    memmove(strip, strip + SIDE * stride, (size_t)(kept * stride) * sizeof *strip);
    for (ptrdiff_t line = kept; line < SIDE + 2 * REACH; line++) {
        ptrdiff_t y = SIDE * row + line - REACH;
        float *copy = strip + line * stride + REACH;
        memcpy(copy, plane + (y < 0 ? 0 : y < SIDE * rows ? y : SIDE * rows - 1) * width, (size_t)width * sizeof *copy);
        for (int x = 1; x <= REACH; x++) {
            copy[-x] = copy[0];
            copy[width - 1 + x] = copy[width - 1];
        }
    }
    return strip + REACH * stride + REACH;
}

/* Fills classes[rows][columns] and differences[rows][columns][TAPS][CELL], for training. */
NRQ_PRIVATE void nrq_edge_filter_inputs(const float *plane, ptrdiff_t rows, ptrdiff_t columns, float *strip,
                                        int32_t *classes, float *differences) {
    ptrdiff_t stride = SIDE * columns + 2 * REACH, offsets[TAPS];
    find_offsets(stride, offsets);
    for (ptrdiff_t row = 0; row < rows; row++) {
        const float *corner = advance(plane, rows, columns, row, strip);
        for (ptrdiff_t column = 0; column < columns; column++, corner += SIDE) {
            if (column % RUN == 0) classify(corner, stride, columns - column, classes + row * columns + column);
            for (int tap = 0; tap < TAPS; tap++)
                for (int y = 0; y < SIDE; y++, differences += SIDE)
                    quad_store(differences, differences_at(corner + y * stride, offsets[tap]));
        }
    }
}

/* Filters the plane in place. `weights` is [16 * STRENGTHS][TAPS][CELL]. */
NRQ_PRIVATE void nrq_edge_filter(float *plane, ptrdiff_t rows, ptrdiff_t columns, float *strip, const float *weights) {
    ptrdiff_t width = SIDE * columns, stride = width + 2 * REACH, offsets[TAPS];
    find_offsets(stride, offsets);
    CellFilter filter = cell_filter();
    for (ptrdiff_t row = 0; row < rows; row++) {
        const float *corner = advance(plane, rows, columns, row, strip);
        int32_t classes[RUN];
        for (ptrdiff_t column = 0; column < columns; column++, corner += SIDE) {
            if (column % RUN == 0) classify(corner, stride, columns - column, classes);
            const float *own = weights + classes[column % RUN] * TAPS * CELL;
            filter(corner, stride, offsets, own, plane + SIDE * (row * width + column), width);
        }
    }
}
