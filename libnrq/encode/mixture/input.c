/* From the source's samples to a plane: the inverse of formats/mixture-output.md, 3 and 4. */
#include "encoder.h"

/* Inlined once for each size of sample. */
ALWAYS_INLINE void row_to_plane(int16_t *restrict out, const uint8_t *in, int count, int64_t pixel_stride,
                                int64_t channel_stride, int bytes, int low, const float factors[3], float offset) {
    for (int x = 0; x < count; x++) {
        float sum = offset + SAMPLE_LIMIT + 1.5f; /* keeps it positive, so that the cast rounds */
        for (int channel = 0; channel < 3; channel++) {
            int sample = load_sample(in + x * pixel_stride + channel * channel_stride, bytes);
            sum += factors[channel] * (float)(sample - low);
        }
        out[x] = (int16_t)clamp((int)sum - SAMPLE_LIMIT - 1, -SAMPLE_LIMIT, SAMPLE_LIMIT);
    }
}

void pixels_to_plane(const Header *header, const Pixels *pixels, int plane, int16_t *samples, int stride) {
    InverseColour inverse = inverse_colour(header);
    float gain = (float)WHITE / (float)max(header->high - header->low, 1), factors[3] = {0}, offset = 0;
    int64_t channel_stride = header->planes == 3 ? pixels->channel_stride : 0;
    for (int channel = 0; channel < header->planes; channel++) {
        float weight = (float)((double)inverse.numerators[plane][channel] / inverse.denominator);
        factors[channel] = weight * gain;
        offset -= weight * MID_GREY;
    }
    for (int y = 0; y < header->height; y++) {
        const uint8_t *row = pixels->data + y * pixels->row_stride;
        if (pixels->sample_bytes == 1)
            row_to_plane(samples + y * stride, row, header->width, pixels->pixel_stride, channel_stride, 1, header->low,
                         factors, offset);
        else
            row_to_plane(samples + y * stride, row, header->width, pixels->pixel_stride, channel_stride, 2, header->low,
                         factors, offset);
    }
    extend_edges(header, samples, stride);
}
