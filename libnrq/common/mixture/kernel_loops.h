/* The kernels that are written once, for the compiler to vectorise. Each instruction set includes this after its
 * primitives_*.h, so a new one (NEON, WebAssembly) gets all of them for the price of three primitives. */

#include "level_loops.h"
#include "loop_helpers.h"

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
    else if (set->head == 48)
        synthesise_head(48, head, set, class, reduced, places, values, count);
    else
        synthesise_head(64, head, set, class, reduced, places, values, count);
}

/* ---- The DCT ---- */

/* One factor of each product is cosines, whose rows sum to at most 2^16 in size: that keeps sums within 32 bits. */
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

static void use_loops(Kernels *kernels) {
    kernels->read_levels = read_levels;
    kernels->dot_rows = dot_any_rows;
    kernels->inverse_dct = inverse_dct;
    kernels->narrow = narrow;
    kernels->centre_border = centre_border;
    kernels->remove_guide = remove_guide;
    kernels->synthesise = synthesise;
    kernels->add_base = add_base;
    kernels->correct_patches = correct_patches;
}
