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

static void convert_run(uint16_t (*restrict out)[RUN], const float *planes, size_t plane_size, int channels,
                        size_t count, float low, float gain) {
    if (channels == 1)
        for (size_t i = 0; i < count; i++) out[0][i] = to_sample(planes[i], low, gain);
    else
        for (size_t i = 0; i < count; i++) {
            float luma = in_range(planes[i]), blue = in_range(planes[plane_size + i]) - 128;
            float red = in_range(planes[2 * plane_size + i]) - 128;
            out[0][i] = to_sample(luma + 1.402f * red, low, gain);
            out[1][i] = to_sample(luma - 0.344136f * blue - 0.714136f * red, low, gain);
            out[2][i] = to_sample(luma + 1.772f * blue, low, gain);
        }
}

/* `planes` is [1 or 3 channels][pixels], and `samples` is [pixels][channels] of 1 or 2 bytes each. */
NRQ_EXPORT void nrq_planes_to_samples(const float *planes, int channels, size_t pixels, int low, int high,
                                      void *samples, int sample_bytes) {
    for (size_t first = 0; first < pixels; first += RUN) {
        uint16_t run[3][RUN];
        size_t count = pixels - first < RUN ? pixels - first : RUN;
        convert_run(run, planes + first, pixels, channels, count, (float)low, (float)((high - low) / 255.0));
        for (int channel = 0; channel < channels; channel++) {
            size_t start = first * channels + channel;
            if (sample_bytes == 1)
                for (size_t i = 0; i < count; i++)
                    ((uint8_t *)samples)[start + i * channels] = (uint8_t)run[channel][i];
            else
                for (size_t i = 0; i < count; i++) ((uint16_t *)samples)[start + i * channels] = run[channel][i];
        }
    }
}
