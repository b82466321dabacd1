/* The kernels in plain C, with loops shaped so that compilers can vectorise them for any processor. */

#include "primitives_portable.h"

#include "loop_helpers.h"
#include "pixel_steps_portable.h"

#include "kernel_loops.h"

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
        /* Each pixel is written as four bytes, of which the next overwrites one. */
        uint32_t pixels[ROOT];
        int last = min(count - first, ROOT) - 1;
        for (int x = 0; x < ROOT; x++)
            pixels[x] = channels[0][x] | (uint32_t)channels[1][x] << 8 | (uint32_t)channels[2][x] << 16;
#pragma GCC unroll 8
        for (int x = 0; x < last; x++) memcpy(out + 3 * (first + x), pixels + x, 4);
        memcpy(out + 3 * (first + last), pixels + last, 3);
    }
}

Kernels mixture_kernels(bool simd) {
#if NRQ_HAVE_SIMD128
    if (TAKES_SIMD128(simd)) return simd128_kernels();
#endif
    Kernels kernels = {.to_rgb = to_rgb};
    use_loops(&kernels);
#if NRQ_HAVE_AVX2
    if (simd && has_avx2()) use_avx2_kernels(&kernels);
#endif
    (void)simd;
    return kernels;
}
