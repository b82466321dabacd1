/* The steps of the kernels that work on pixels, in plain C, with loops shaped for compilers to vectorise. */

/* `lines` is one side's two, each `length` long; `count` of their pixels touch the block. */
ALWAYS_INLINE void sum_differences(int32_t *restrict out, const int16_t *lines, int length, int count) {
    const int16_t *near = lines + 1, *far = lines + length + 1, *beyond = lines + length - count - 1;
    int32_t sums[SIDE_FEATURES] = {0};
    for (int i = 0; i < (count & ~3); i++) {
        sums[0] += distance16(near[i], far[i]);
        sums[1] += distance16(near[i], far[i - 1]);
        sums[2] += distance16(near[i], far[i + 1]);
        sums[3] += distance16(near[i + 1], far[i - 1]);
        sums[4] += distance16(near[i - 1], far[i + 1]);
        sums[5] += distance16(near[i], near[i - 1]);
        sums[6] += distance16(beyond[i + 1], beyond[i]);
        sums[7] += distance16(near[i], 0);
    }
    memcpy(out, sums, sizeof sums);
}

ALWAYS_INLINE void put_row(int width, int16_t *restrict out, const int16_t *residual, Base base, int y) {
    int16_t *restrict row = out + y * base.stride, slope_q13 = (int16_t)(128 * base.slope);
    if (base.slope)
#pragma GCC unroll 1
        for (int x = 0; x < width; x++) {
            int16_t followed = sloped((int16_t)(base.guide[y * base.stride + x] - base.guide_mean), slope_q13);
            row[x] = limit16((int16_t)(residual[x] + base.mean + followed), SAMPLE_LIMIT);
        }
    else
#pragma GCC unroll 1
        for (int x = 0; x < width; x++) row[x] = limit16((int16_t)(residual[x] + base.mean), SAMPLE_LIMIT);
}

/* Of a sample of `half` and the one two rows below. */
ALWAYS_INLINE int32_t two_products(const int16_t *factors, const int16_t *half, int width) {
    return factors[0] * half[0] + factors[1] * half[2 * width];
}

/* Sums are hardly ever past the limit, and checking for that is much cheaper than limiting 32-bit numbers. */
ALWAYS_INLINE void narrow_row(int16_t *restrict upper, int16_t *restrict lower, const int32_t *even, const int32_t *odd,
                              int width) {
    enum { REACH = DIFFERENCE_LIMIT + 1 };
    uint32_t beyond = 0;
#pragma GCC unroll 1
    for (int x = 0; x < width; x++) {
        int32_t sum = (even[x] + odd[x]) >> 12, difference = (even[x] - odd[x]) >> 12;
        beyond |= (uint32_t)(sum + REACH / 2) | (uint32_t)(difference + REACH / 2);
        upper[x] = (int16_t)sum, lower[x] = (int16_t)difference;
    }
    for (int x = 0; beyond >= REACH && x < width; x++) {
        upper[x] = (int16_t)clamp((even[x] + odd[x]) >> 12, -DIFFERENCE_LIMIT, DIFFERENCE_LIMIT);
        lower[x] = (int16_t)clamp((even[x] - odd[x]) >> 12, -DIFFERENCE_LIMIT, DIFFERENCE_LIMIT);
    }
}

/* Rows as far from the top as from the bottom share all their products: even frequencies are the same in both, and odd
 * ones opposite. Cosines sum to at most 2^16 in size, so sums fit in 32 bits. */
ALWAYS_INLINE void two_passes(int width, int16_t *out, const Spectrum *spectrum, Matrix across, Matrix down,
                              Base base) {
    int16_t half[CODED_SIDE * ROOT];
    int height = down.stride, rows = max(round_up(spectrum->rows, 4), 4);
    multiply(half, (Matrix){spectrum->values, CODED_SIDE}, across, rows, spectrum->columns, width, 10);
    for (int y = 0; y < height / 2; y++) {
        const int16_t *factors = down.values + y * height;
        int32_t even[ROOT], odd[ROOT];
        int16_t upper[ROOT], lower[ROOT];
#pragma GCC unroll 1
        for (int x = 0; x < width; x++)
            even[x] = (1 << 11) + two_products(factors, half + x, width),
            odd[x] = two_products(factors + 2, half + width + x, width);
        for (int v = 4; v < rows; v += 4)
#pragma GCC unroll 1
            for (int x = 0; x < width; x++)
                even[x] += two_products(factors + v, half + v * width + x, width),
                    odd[x] += two_products(factors + v + 2, half + (v + 1) * width + x, width);
        narrow_row(upper, lower, even, odd, width);
        put_row(width, out, upper, base, y);
        put_row(width, out, lower, base, height - 1 - y);
    }
}

static void inverse_dct(int16_t *out, const Spectrum *spectrum, Matrix across, Matrix down, Base base) {
    FOR_WIDTH(across.stride, two_passes, out, spectrum, across, down, base);
}

/* The weighted sum is taken modulo 2^16. */
ALWAYS_INLINE void filter_patch(int16_t *restrict correction, Patch patch, const int16_t *corner, int stride,
                                const int8_t *filters, int strength) {
    int16_t differences[TAP_COUNT][PATCH], gain = patch_gain(patch, strength);
    const int8_t *weights = filters + load_patch(differences, patch, corner, stride) * FILTER_INPUTS * PATCH;
    uint16_t sums[PATCH] = {0};
#pragma GCC unroll 16
    for (int input = 0; input < FILTER_INPUTS; input++, weights += PATCH) {
        int16_t limit = (int16_t)input_limit(input, patch.unit);
#pragma GCC unroll 1
        for (int i = 0; i < PATCH; i++)
            sums[i] += (uint16_t)(weights[i] * limit16(differences[input % TAP_COUNT][i], limit));
    }
#pragma GCC unroll 1
    for (int i = 0; i < PATCH; i++) correction[i] = (int16_t)round_shift((int16_t)sums[i] * gain, 15);
}

ALWAYS_INLINE void correct_patch(int16_t *corner, int stride, const int16_t *correction) {
    int16_t pixels[PATCH];
    for (int y = 0; y < 4; y++) memcpy(pixels + 4 * y, corner + y * stride, 4 * sizeof *pixels);
#pragma GCC unroll 1
    for (int i = 0; i < PATCH; i++) pixels[i] = limit16((int16_t)(pixels[i] + correction[i]), SAMPLE_LIMIT);
    for (int y = 0; y < 4; y++) memcpy(corner + y * stride, pixels + 4 * y, 4 * sizeof *pixels);
}
