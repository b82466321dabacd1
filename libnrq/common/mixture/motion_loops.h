/* The kernels that fetch a referred block (formats/mixture-references.md, 2 and 6). */

/* For 8-bit samples, the sum of the weights times (16 * sample - 2048), rounded by 13 bits, comes to this. */
KERNEL ALWAYS_INLINE int32_t byte_offset(int32_t total_weight) { return 256 - 128 * total_weight; }

KERNEL ALWAYS_INLINE void rgb_run(int spacing, int16_t *restrict out, const uint8_t *restrict rgb,
                                  const int16_t weights[3], int count) {
    int16_t red = weights[0], green = weights[1], blue = weights[2];
    for (int x = 0; x < count; x++, rgb += spacing) {
        int32_t sum = red * rgb[0] + green * rgb[1] + blue * rgb[2];
        out[x] = limit16((int16_t)((sum + byte_offset(red + green + blue)) >> 9), SAMPLE_LIMIT);
    }
}

KERNEL static void from_rgb(int16_t *out, const uint8_t *rgb, int spacing, const int16_t weights[3], int count) {
    if (spacing == 3)
        rgb_run(3, out, rgb, weights, count);
    else
        rgb_run(4, out, rgb, weights, count);
}

KERNEL static void from_grey(int16_t *restrict out, const uint8_t *restrict grey, int32_t weight, int count) {
    for (int x = 0; x < count; x++)
        out[x] = limit16((int16_t)((weight * grey[x] + byte_offset(weight)) >> 9), SAMPLE_LIMIT);
}

KERNEL ALWAYS_INLINE void interpolate_rows(int width, int16_t *restrict out, int stride, Matrix in, ptrdiff_t spacing,
                                           const int16_t *taps, int height) {
    for (const int16_t *restrict row = in.values; height > 0; height--, row += in.stride, out += stride)
#pragma GCC unroll 1
        for (int x = 0; x < width; x++) {
            int32_t sum = 0;
#pragma GCC unroll 8
            for (int k = 0; k < INTERPOLATION_TAPS; k++) sum += taps[k] * row[x + k * spacing];
            out[x] = limit16((int16_t)round_shift(sum, 6), SAMPLE_LIMIT);
        }
}

KERNEL static void interpolate(int16_t *out, int stride, Matrix in, int spacing, int quarters, int width, int height) {
    static const int16_t TAPS[3][INTERPOLATION_TAPS] = {
        {-1, 4, -10, 58, 17, -5, 1, 0}, {-1, 4, -11, 40, 40, -11, 4, -1}, {0, 1, -5, 17, 58, -10, 4, -1}};
    FOR_WIDTH(width, interpolate_rows, out, stride, in, spacing, TAPS[quarters - 1], height);
}

KERNEL ALWAYS_INLINE void average_rows(int width, int16_t *restrict out, int stride, const int16_t *restrict other,
                                       int height) {
    for (; height > 0; height--, out += stride, other += width)
#pragma GCC unroll 1
        for (int x = 0; x < width; x++) out[x] = (int16_t)((int16_t)(out[x] + other[x] + 1) >> 1);
}

KERNEL static void average(int16_t *out, int stride, const int16_t *other, int width, int height) {
    FOR_WIDTH(width, average_rows, out, stride, other, height);
}
