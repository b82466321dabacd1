/* The kernels that compilers vectorise well. Both tables include this, after defining KERNEL and three
 * helpers: dot_rows, add_rows, and multiply, for which out = saturate(round_shift(a b, shift)) with `out` packed, rows
 * taken up to a multiple of 4 and depth up to a multiple of 2. */

#include <math.h>

#include "tile.h"

/* Calls `body` with the width as a constant, so that each width gets loops of its own. */
#define FOR_WIDTH(width, body, ...)                                                                                    \
    ((width) == 4    ? body(4, __VA_ARGS__)                                                                            \
     : (width) == 8  ? body(8, __VA_ARGS__)                                                                            \
     : (width) == 16 ? body(16, __VA_ARGS__)                                                                           \
     : (width) == 32 ? body(32, __VA_ARGS__)                                                                           \
                     : body(64, __VA_ARGS__))

KERNEL ALWAYS_INLINE int16_t min16(int16_t a, int16_t b) { return a < b ? a : b; }
KERNEL ALWAYS_INLINE int16_t max16(int16_t a, int16_t b) { return a > b ? a : b; }
KERNEL ALWAYS_INLINE int16_t limit16(int16_t value, int16_t limit) {
    return min16(max16(value, (int16_t)-limit), limit);
}
KERNEL ALWAYS_INLINE int16_t distance16(int16_t a, int16_t b) { return max16((int16_t)(a - b), (int16_t)(b - a)); }

/* round_shift(slope * difference, 6), in a form that fits a rounding 16-bit multiply. */
KERNEL ALWAYS_INLINE int16_t sloped(int16_t difference, int16_t slope_q13) {
    return (int16_t)((((int16_t)(4 * difference) * slope_q13 >> 14) + 1) >> 1);
}

/* ---- Borders and selectors ---- */

KERNEL static void dot_any_rows(int32_t *out, const int8_t *matrix, const int16_t *in, int rows, int length) {
    if (length == FEATURES)
        dot_rows(out, matrix, in, rows, FEATURES);
    else
        dot_rows(out, matrix, in, rows, length);
}

KERNEL static void narrow(int16_t *restrict out, const int32_t *sums, int count, int shift) {
    for (int i = 0; i < (count & ~15); i++) out[i] = saturate(round_shift(sums[i], shift));
}

KERNEL ALWAYS_INLINE int line_sum(int count, const int16_t *line) {
    int sum = 0;
    for (int i = 0; i < count; i++) sum += line[i];
    return sum;
}

KERNEL static int centre_border(int16_t *lines, int width, int height) {
    int length = width + height;
    int sum = FOR_WIDTH(width, line_sum, lines + 1) + FOR_WIDTH(height, line_sum, lines + 2 * length + 1);
    int mean = (int)((uint32_t)(sum + length / 2 + SAMPLE_LIMIT * length) / (uint32_t)length) - SAMPLE_LIMIT;
    for (int i = 0; i < (4 * length & ~15); i++) lines[i] = (int16_t)(lines[i] - mean);
    return mean;
}

KERNEL static void remove_guide(int16_t *restrict out, const int16_t *own, const int16_t *guide, int slope, int count) {
    int16_t slope_q13 = (int16_t)(128 * slope);
    for (int i = 0; i < (count & ~15); i++)
        out[i] = limit16((int16_t)(own[i] - sloped(guide[i], slope_q13)), DIFFERENCE_LIMIT);
}

/* From summed differences over `count` pixels to 16 log2(mean difference in steps + 1/16), about. */
KERNEL ALWAYS_INLINE void log_differences(int16_t *features, const int32_t *sums, int count, int step) {
    int shift = floor_log2(count), least = 1 + (exp2_q4(step) >> 4), unit = 64 + (step >> 2);
    for (int i = 0; i < SIDE_FEATURES; i++) features[i] = (int16_t)(log16((16 * sums[i] >> shift) + least) - unit);
}

/* ---- Classes ---- */

KERNEL ALWAYS_INLINE void predict(int size, int32_t *restrict out, const ClassSet *set, int class,
                                  const int16_t *reduced) {
    const int16_t *gain = set->gain + class * size;
    if (size < MAX_HEAD && set->rank == 16)
        dot_rows(out, set->prediction + class * size * 16, reduced, size, 16);
    else
        dot_rows(out, set->prediction + class * size * MAX_RANK, reduced, size, MAX_RANK);
    for (int i = 0; i < size; i++) out[i] = round_shift(round_shift(out[i], 8) * gain[i], 9);
}

KERNEL ALWAYS_INLINE void synthesise_head(int size, int16_t *restrict head, const ClassSet *set, int class,
                                          const int16_t *reduced, const int16_t *places, const int16_t *values,
                                          int count) {
    int32_t predicted[MAX_HEAD], sums[MAX_HEAD];
    predict(size, predicted, set, class, reduced);
    add_rows(size, sums, set->rotation + class * size * size, places, values, count);
    for (int i = 0; i < size; i++) head[i] = saturate(predicted[i] + round_shift(sums[i], 7));
}

KERNEL static void synthesise(int16_t *head, const ClassSet *set, int class, const int16_t *reduced,
                              const int16_t *places, const int16_t *values, int count) {
    if (set->head == 16)
        synthesise_head(16, head, set, class, reduced, places, values, count);
    else if (set->head == 32)
        synthesise_head(32, head, set, class, reduced, places, values, count);
    else
        synthesise_head(64, head, set, class, reduced, places, values, count);
}

/* Dropping a coefficient costs its energy; coding it, a toll that grows along the scan plus its logarithm. */
KERNEL ALWAYS_INLINE float guess_bits(int size, const float *targets) {
    int32_t total = 0;
    for (int i = 0; i < size; i++) {
        float energy = targets[i] * targets[i];
        int32_t toll = 900 + (log2_q23((float)(i + 1)) >> 16), coded = toll + (log2_q23(1 + energy) >> 16) * 3 / 2;
        total += min((int32_t)((energy < 64 ? energy : 64) * 512), coded);
    }
    return (float)total / 256;
}

KERNEL static float guess_any_bits(const float *targets, int count) { return guess_bits(count & ~15, targets); }

KERNEL ALWAYS_INLINE float analyse_head(int size, float *restrict targets, const ClassSet *set, int class,
                                        const int16_t *reduced, const int16_t *head, const float *scales, float scale) {
    int32_t sums[MAX_HEAD];
    int16_t residual[MAX_HEAD];
    predict(size, sums, set, class, reduced);
    for (int i = 0; i < size; i++) residual[i] = saturate(head[i] - sums[i]);
    dot_rows(sums, set->rotation + class * size * size, residual, size, size);
    for (int i = 0; i < size; i++) targets[i] = (float)sums[i] * (scale / 128) * scales[i];
    return guess_bits(size, targets);
}

KERNEL static float analyse(float *targets, const ClassSet *set, int class, const int16_t *reduced, const int16_t *head,
                            const float *scales, float scale) {
    if (set->head == 16) return analyse_head(16, targets, set, class, reduced, head, scales, scale);
    if (set->head == 32) return analyse_head(32, targets, set, class, reduced, head, scales, scale);
    return analyse_head(64, targets, set, class, reduced, head, scales, scale);
}

/* The energy is summed in integers, so the order of the sum cannot matter. */
KERNEL static int scale_spectrum(float *restrict targets, const int16_t *spectrum, const float *scales, float scale,
                                 int count, float threshold, float *small_energy) {
    int32_t large = 0, energy = 0, limit = (int32_t)(threshold * threshold * 65536);
    for (int i = 0; i < (count & ~15); i++) {
        float target = targets[i] = spectrum[i] * scale * scales[i], square = target * target;
        int32_t fixed = (int32_t)((square < 16 ? square : 16) * 65536);
        large += fixed >= limit;
        energy += fixed < limit ? fixed : 0;
    }
    *small_energy = (float)energy / 65536;
    return large;
}

/* ---- The DCT ---- */

ALWAYS_INLINE Matrix cosines(const Model *model, int side, bool by_position) {
    return (Matrix){model->cosines[floor_log2(side) - 2][by_position], side};
}

/* One factor of each product is cosines, whose rows sum to at most 2^16 in size: that keeps sums within 32 bits. */
KERNEL ALWAYS_INLINE void forward_passes(int width, int16_t *spectrum, const int16_t *pixels, const Model *model,
                                         int height) {
    int16_t half[ROOT * CODED_SIDE];
    int columns = min(width, CODED_SIDE);
    multiply(half, (Matrix){pixels, width}, cosines(model, width, true), height, width, columns, 8 + floor_log2(width));
    multiply(spectrum, cosines(model, height, false), (Matrix){half, columns}, min(height, CODED_SIDE), height, columns,
             10 + floor_log2(height));
}

KERNEL static void forward_dct(int16_t *spectrum, const int16_t *pixels, const Model *model, int width, int height) {
    FOR_WIDTH(width, forward_passes, spectrum, pixels, model, height);
}

KERNEL ALWAYS_INLINE void inverse_passes(int width, int16_t *pixels, const int16_t *spectrum, const Model *model,
                                         int height, int rows, int columns) {
    int16_t half[CODED_SIDE * ROOT];
    Matrix coefficients = {spectrum, min(width, CODED_SIDE)}, across = cosines(model, width, false);
    multiply(half, coefficients, across, rows, width <= 8 ? width : columns, width, 10);
    if (height == 4)
        multiply(pixels, cosines(model, 4, true), (Matrix){half, width}, 4, 4, width, 12);
    else if (height == 8 && rows > 4)
        multiply(pixels, cosines(model, 8, true), (Matrix){half, width}, 8, 8, width, 12);
    else
        multiply(pixels, cosines(model, height, true), (Matrix){half, width}, height, rows, width, 12);
}

KERNEL static void inverse_dct(int16_t *pixels, const int16_t *spectrum, const Model *model, int width, int height,
                               int rows, int columns) {
    FOR_WIDTH(width, inverse_passes, pixels, spectrum, model, height, rows, columns);
}

/* ---- Pixels ---- */

KERNEL ALWAYS_INLINE void add_base_rows(int width, int16_t *restrict out, const int16_t *restrict residual, Base base,
                                        int height) {
    const int16_t *restrict guide = base.guide, slope_q13 = (int16_t)(128 * base.slope);
    for (int y = 0; y < height; y++, out += base.stride, residual += width) {
        if (base.slope)
#pragma GCC unroll 1
            for (int x = 0; x < width; x++) {
                int16_t followed = sloped((int16_t)(guide[y * base.stride + x] - base.guide_mean), slope_q13);
                out[x] =
                    limit16((int16_t)(limit16(residual[x], DIFFERENCE_LIMIT) + base.mean + followed), SAMPLE_LIMIT);
            }
        else
#pragma GCC unroll 1
            for (int x = 0; x < width; x++)
                out[x] = limit16((int16_t)(limit16(residual[x], DIFFERENCE_LIMIT) + base.mean), SAMPLE_LIMIT);
    }
}

KERNEL static void add_base(int16_t *out, const int16_t *residual, const Base *base, int width, int height) {
    FOR_WIDTH(width, add_base_rows, out, residual, *base, height);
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

KERNEL static void correct_patches(int16_t *const *corners, const int16_t *corrections, int count, int stride) {
    for (int patch = 0; patch < count; patch++)
        for (int y = 0; y < 4; y++, corrections += 4) {
            int16_t row[4];
            memcpy(row, corners[patch] + y * stride, sizeof row);
#pragma GCC unroll 1
            for (int x = 0; x < 4; x++) row[x] = limit16((int16_t)(row[x] + corrections[x]), SAMPLE_LIMIT);
            memcpy(corners[patch] + y * stride, row, sizeof row);
        }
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

/* Each file defines the rest under the same names. */
#define KERNEL_TABLE(trellis)                                                                                          \
    {.dot_rows = dot_any_rows,                                                                                         \
     .forward_dct = forward_dct,                                                                                       \
     .inverse_dct = inverse_dct,                                                                                       \
     .narrow = narrow,                                                                                                 \
     .centre_border = centre_border,                                                                                   \
     .remove_guide = remove_guide,                                                                                     \
     .side_texture = side_texture,                                                                                     \
     .weigh_odds = weigh_odds,                                                                                         \
     .synthesise = synthesise,                                                                                         \
     .add_base = add_base,                                                                                             \
     .load_patch = load_patch,                                                                                         \
     .weigh_patch = weigh_patch,                                                                                       \
     .correct_patches = correct_patches,                                                                               \
     .to_rgb = to_rgb,                                                                                                 \
     .remove_base = remove_base,                                                                                       \
     .analyse = analyse,                                                                                               \
     .guess_bits = guess_any_bits,                                                                                     \
     .scale_spectrum = scale_spectrum,                                                                                 \
     .cell_directions = cell_directions,                                                                               \
     .quantise = trellis}
