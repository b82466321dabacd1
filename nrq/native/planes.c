/* The last step of decoding for methods that take planes: from Y, or Y, Cb and Cr, to interleaved samples. */

#include <stddef.h>
#include <stdint.h>

#include "cpu.h"

enum { RUN = 256 };

/* A hostile codebook can make any float of a plane; a NaN becomes 0. */
static inline float in_range(float value) {
    value = value > 0 ? value : 0;
    return value < 255 ? value : 255;
}

/* Adding 2^23 leaves no bits for a fraction, so it rounds to the nearest, with ties to even. */
static inline uint16_t to_sample(float value, float low, float gain) {
    return (uint16_t)(int32_t)((in_range(value) * gain + low + 0x1p23f) - 0x1p23f);
}

ALWAYS_INLINE void convert_run(uint16_t (*restrict out)[RUN], const float *const *planes, int channels, size_t first,
                               size_t count, float low, float gain) {
    if (channels == 1)
        for (size_t i = 0; i < count; i++) out[0][i] = to_sample(planes[0][first + i], low, gain);
    else
        for (size_t i = 0; i < count; i++) {
            float luma = in_range(planes[0][first + i]), blue = in_range(planes[1][first + i]) - 128;
            float red = in_range(planes[2][first + i]) - 128;
            out[0][i] = to_sample(luma + 1.402f * red, low, gain);
            out[1][i] = to_sample(luma - 0.344136f * blue - 0.714136f * red, low, gain);
            out[2][i] = to_sample(luma + 1.772f * blue, low, gain);
        }
}

ALWAYS_INLINE void convert(const float *const *planes, int channels, size_t pixels, int low, int high, void *samples,
                           int sample_bytes) {
    for (size_t first = 0; first < pixels; first += RUN) {
        uint16_t run[3][RUN];
        size_t count = pixels - first < RUN ? pixels - first : RUN;
        convert_run(run, planes, channels, first, count, (float)low, (float)((high - low) / 255.0));
        if (sample_bytes == 1)
            for (size_t i = 0; i < count; i++)
                for (int channel = 0; channel < channels; channel++)
                    ((uint8_t *)samples)[(first + i) * channels + channel] = (uint8_t)run[channel][i];
        else
            for (size_t i = 0; i < count; i++)
                for (int channel = 0; channel < channels; channel++)
                    ((uint16_t *)samples)[(first + i) * channels + channel] = run[channel][i];
    }
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void convert_colour_avx2(const float *const *planes, size_t pixels, int low, int high, void *samples,
                                         int sample_bytes) {
    convert(planes, 3, pixels, low, high, samples, sample_bytes);
}
#endif

/* Each plane is [pixels], and grey has no `blue` and `red`. `samples` is [pixels][1 or 3] of 1 or 2 bytes each. */
NRQ_PRIVATE void nrq_planes_to_samples(const float *luma, const float *blue, const float *red, size_t pixels, int low,
                                       int high, void *samples, int sample_bytes) {
    const float *planes[] = {luma, blue, red};
    if (!blue) convert(planes, 1, pixels, low, high, samples, sample_bytes);
#if NRQ_HAVE_AVX2
    else if (nrq_uses_avx2())
        convert_colour_avx2(planes, pixels, low, high, samples, sample_bytes);
#endif
    else
        convert(planes, 3, pixels, low, high, samples, sample_bytes);
}
