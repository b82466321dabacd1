/* The encoder's kernels that are written once, and compiled for each instruction set as kernel_loops.h is. */

#include "common/mixture/loop_helpers.h"
#include "ranking.h"
#include "search_kernels.h"

KERNEL static void dot_any_rows(int32_t *out, const int8_t *matrix, const int16_t *in, int rows, int length) {
    dot_rows(out, matrix, in, rows, length);
}

KERNEL static void hint_keys(int32_t *restrict keys, const ClassSet *set, const int16_t *features, int first) {
    int classes = set->classes & ~3;
    dot_rows(keys, set->hint, features, classes, FEATURES + SOURCE_FEATURES);
    for (int i = 0; i < classes; i++) keys[i] = key_of(-(keys[i] >> 5) - set->hint_bias[i], first + i);
}

KERNEL static int keep_lowest_of_many(int32_t *keys, int count, int limit, int32_t margin) {
    return keep_lowest(keys, count & ~3, limit, margin);
}

/* Dropping a coefficient costs its energy; coding it, a penalty that grows along the scan plus its logarithm. */
KERNEL ALWAYS_INLINE float guess_bits(int size, const float *targets) {
    int32_t total = 0;
    for (int i = 0; i < size; i++) {
        float energy = targets[i] * targets[i];
        int32_t penalty = 900 + (log2_q23((float)(i + 1)) >> 16),
                coded = penalty + (log2_q23(1 + energy) >> 16) * 3 / 2;
        total += min((int32_t)((energy < 64 ? energy : 64) * 512), coded);
    }
    return (float)total / 256;
}

KERNEL static float guess_any_bits(const float *targets, int count) { return guess_bits(count & ~15, targets); }

KERNEL ALWAYS_INLINE float analyse_head(int size, float *restrict targets, const ClassSet *set, int class,
                                        const int16_t *reduced, const int16_t *head, Scaling scaling) {
    int32_t sums[MAX_HEAD];
    int16_t residual[MAX_HEAD];
    predict(size, sums, set, class, reduced);
    for (int i = 0; i < size; i++) residual[i] = saturate(head[i] - sums[i]);
    dot_rows(sums, set->rotation + class * size * size, residual, size, size);
    for (int i = 0; i < size; i++) targets[i] = (float)sums[i] / 128 * scale_of(scaling, i, size);
    return guess_bits(size, targets);
}

KERNEL static float analyse(float *targets, const ClassSet *set, int class, const int16_t *reduced, const int16_t *head,
                            Scaling scaling) {
    return FOR_HEAD(set->head, analyse_head, targets, set, class, reduced, head, scaling);
}

/* The energy is summed in integers, so the order of the sum cannot matter. */
KERNEL static int scale_spectrum(float *restrict targets, const int16_t *spectrum, Scaling scaling, int count,
                                 float threshold, float *small_energy) {
    int32_t large = 0, energy = 0, limit = (int32_t)(threshold * threshold * 65536);
    for (int i = 0; i < (count & ~15); i++) {
        float target = targets[i] = spectrum[i] * scale_of(scaling, i, count), square = target * target;
        int32_t fixed = (int32_t)((square < 16 ? square : 16) * 65536);
        large += fixed >= limit;
        energy += fixed < limit ? fixed : 0;
    }
    *small_energy = (float)energy / 65536;
    return large;
}

KERNEL ALWAYS_INLINE void forward_passes(int width, int16_t *spectrum, const int16_t *pixels, const Model *model,
                                         int height) {
    int16_t half[ROOT * CODED_SIDE];
    int columns = min(width, CODED_SIDE);
    multiply(half, (Matrix){pixels, width}, cosines(model, width, BY_POSITION), height, width, columns,
             8 + floor_log2(width));
    multiply(spectrum, cosines(model, height, BY_FREQUENCY), (Matrix){half, columns}, min(height, CODED_SIDE), height,
             columns, 10 + floor_log2(height));
}

KERNEL static void forward_dct(int16_t *spectrum, const int16_t *pixels, const Model *model, int width, int height) {
    FOR_WIDTH(width, forward_passes, spectrum, pixels, model, height);
}

KERNEL ALWAYS_INLINE void remove_base_rows(int width, int16_t *restrict residual, const int16_t *restrict source,
                                           Base base, int height) {
    const int16_t *restrict guide = base.guide, slope_q13 = (int16_t)(128 * base.slope);
    for (int y = 0; y < height; y++, source += base.stride, residual += width) {
        if (base.slope)
#pragma GCC unroll 1
            for (int x = 0; x < width; x++) {
                int16_t followed = sloped((int16_t)(guide[y * base.stride + x] - base.guide_mean), slope_q13);
                residual[x] = limit16((int16_t)(source[x] - base.mean - followed), DIFFERENCE_LIMIT);
            }
        else
#pragma GCC unroll 1
            for (int x = 0; x < width; x++) residual[x] = (int16_t)(source[x] - base.mean);
    }
}

KERNEL static void remove_base(int16_t *residual, const int16_t *source, const Base *base, int width, int height) {
    FOR_WIDTH(width, remove_base_rows, residual, source, *base, height);
}

KERNEL ALWAYS_INLINE uint32_t squared_rows(int width, Matrix a, Matrix b, int height, int shift) {
    int32_t sum = 0;
    for (; height > 0; height--, a.values += a.stride, b.values += b.stride)
#pragma GCC unroll 1
        for (int x = 0; x < width; x++) {
            int16_t difference = limit16((int16_t)((int16_t)(a.values[x] - b.values[x]) >> (shift & 15)), ERROR_LIMIT);
            sum += difference * difference;
        }
    return (uint32_t)sum;
}

KERNEL static uint32_t squared_error(Matrix a, Matrix b, int width, int height, int shift) {
    return FOR_WIDTH(width, squared_rows, a, b, height, shift);
}

KERNEL static void cell_directions(int32_t (*sums)[DIRECTIONS], const int16_t *corner, int stride) {
    static const int8_t OFFSETS[DIRECTIONS][2] = {{1, 0},  {0, 1},  {1, 1}, {1, -1}, {2, 1},  {1, 2},
                                                  {2, -1}, {1, -2}, {3, 1}, {1, 3},  {3, -1}, {1, -3}};
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        int across = OFFSETS[direction][0], down = OFFSETS[direction][1];
        const int16_t *from = corner - down / 2 * stride - across / 2, *to = from + down * stride + across;
        int16_t columns[ROOT] = {0};
        for (int y = 0; y < CELL; y++)
            for (int x = 0; x < ROOT; x++) columns[x] += distance16(from[y * stride + x], to[y * stride + x]);
        for (int x = 0; x < ROOT; x += CELL)
            sums[x / CELL][direction] = columns[x] + columns[x + 1] + columns[x + 2] + columns[x + 3];
    }
}

static void use_search_loops(SearchKernels *kernels) {
    kernels->dot_rows = dot_any_rows;
    kernels->hint_keys = hint_keys;
    kernels->keep_lowest = keep_lowest_of_many;
    kernels->forward_dct = forward_dct;
    kernels->remove_base = remove_base;
    kernels->squared_error = squared_error;
    kernels->analyse = analyse;
    kernels->guess_bits = guess_any_bits;
    kernels->scale_spectrum = scale_spectrum;
    kernels->cell_directions = cell_directions;
}
