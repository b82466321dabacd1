/* The kernels in plain C, with loops shaped so that compilers can vectorise them for any processor. */

#include "primitives_portable.h"

#include "kernel_loops.h"

static void side_texture(int16_t *features, const int16_t *lines, int length, int count, int step) {
    const int16_t *near = lines + 1, *far = lines + length + 1, *beyond = lines + length - count - 1;
    int32_t sums[SIDE_FEATURES] = {0};
    for (int i = 0; i < count; i++) {
        sums[0] += distance16(near[i], far[i]);
        sums[1] += distance16(near[i], far[i - 1]);
        sums[2] += distance16(near[i], far[i + 1]);
        sums[3] += distance16(near[i + 1], far[i - 1]);
        sums[4] += distance16(near[i - 1], far[i + 1]);
        sums[5] += distance16(near[i], near[i - 1]);
        sums[6] += distance16(beyond[i + 1], beyond[i]);
        sums[7] += distance16(near[i], 0);
    }
    log_differences(features, sums, count, step);
}

static uint32_t weigh_odds(int32_t *odds, const int16_t *bias, int classes, int count) {
    int32_t best = INT32_MIN, total = 0;
    for (int first = 0; first < count; first += classes)
        for (int i = 0; i < classes; i++) best = max(best, odds[first + i] = (odds[first + i] >> 5) + bias[i]);
    for (int i = 0; i < count; i++) {
        int exponent = max(odds[i] - best + 160, 0);
        total += odds[i] = (16 + (exponent & 15)) << (exponent >> 4) >> 4;
    }
    return (uint32_t)total;
}

static void load_patch(Differences differences, int32_t gradients[4], const int16_t *corner, int stride, int shift) {
    int16_t window[8][8], centre[PATCH], neighbour[PATCH];
    for (int y = 0; y < 8; y++)
#pragma GCC unroll 1
        for (int x = 0; x < 8; x++) window[y][x] = (int16_t)(corner[(y - 2) * stride + x - 2] >> (shift & 15));
    for (int y = 0; y < 4; y++) memcpy(centre + 4 * y, &window[y + 2][2], 4 * sizeof *centre);
#pragma GCC unroll 12
    for (int tap = 0; tap < TAP_COUNT; tap++) {
        for (int y = 0; y < 4; y++)
            memcpy(neighbour + 4 * y, &window[y + 2 + TAPS[tap][1]][2 + TAPS[tap][0]], 4 * sizeof *centre);
        for (int i = 0; i < PATCH; i++) differences[tap][i] = (int16_t)(neighbour[i] - centre[i]);
    }
    for (int axis = 0; axis < 4; axis++) {
        int16_t sum = 0;
#pragma GCC unroll 1
        for (int i = 0; i < PATCH; i++)
            sum += min16(distance16(differences[2 * axis][i], differences[2 * axis + 1][i]), 1023);
        gradients[axis] = sum;
    }
}

/* The weighted sum is taken modulo 2^16. */
static void weigh_patch(int16_t *restrict correction, const Differences differences, const int8_t *weights, int step,
                        int gain) {
    uint16_t sums[PATCH] = {0};
    for (int input = 0; input < FILTER_INPUTS; input++, weights += PATCH) {
        int16_t limit = (int16_t)input_limit(input, step);
#pragma GCC unroll 1
        for (int i = 0; i < PATCH; i++)
            sums[i] += (uint16_t)(weights[i] * limit16(differences[input % TAP_COUNT][i], limit));
    }
#pragma GCC unroll 1
    for (int i = 0; i < PATCH; i++) correction[i] = (int16_t)round_shift((int16_t)sums[i] * (int16_t)gain, 15);
}

static void to_rgb(uint8_t *restrict out, const int16_t *const planes[3], const int32_t matrix[3][3], int count) {
    for (int first = 0; first < count; first += ROOT) {
        const int16_t *a = planes[0] + first, *b = planes[1] + first, *c = planes[2] + first;
        uint8_t channels[3][ROOT];
        for (int channel = 0; channel < 3; channel++) {
            const int32_t *row = matrix[channel];
            for (int x = 0; x < ROOT; x++) {
                int32_t sum = (int16_t)row[0] * a[x] + (int16_t)row[1] * b[x] + (int16_t)row[2] * c[x];
                channels[channel][x] = (uint8_t)min16(max16((int16_t)(round_shift(sum, 11) + 128), 0), 255);
            }
        }
        for (int x = 0; x < min(count - first, ROOT); x++)
            for (int channel = 0; channel < 3; channel++) out[3 * (first + x) + channel] = channels[channel][x];
    }
}

Kernels mixture_kernels(bool simd) {
    Kernels kernels = {
        .side_texture = side_texture,
        .weigh_odds = weigh_odds,
        .load_patch = load_patch,
        .weigh_patch = weigh_patch,
        .to_rgb = to_rgb,
    };
    use_loops(&kernels);
#if NRQ_HAVE_AVX2
    if (simd && has_avx2()) use_avx2_kernels(&kernels);
#endif
    (void)simd;
    return kernels;
}
