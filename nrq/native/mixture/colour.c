#include "colour.h"

enum { LEVEL = 2048, MID_GREY = 128 * LEVEL, WHITE = 255 * LEVEL }; /* in the units of matrix times plane */

/* Inlined once for each size of sample. */
ALWAYS_INLINE void row_to_plane(int16_t *restrict out, const uint8_t *in, int count, int64_t pixel_stride,
                                int64_t channel_stride, int bytes, int low, const float factors[3], float offset) {
    for (int x = 0; x < count; x++) {
        float sum = offset + SAMPLE_LIMIT + 1.5f; /* keeps it positive, so that the cast rounds */
        for (int channel = 0; channel < 3; channel++) {
            const uint8_t *at = in + x * pixel_stride + channel * channel_stride;
            uint16_t sample = *at;
            if (bytes == 2) memcpy(&sample, at, sizeof sample);
            sum += factors[channel] * (float)(sample - low);
        }
        out[x] = (int16_t)clamp((int)sum - SAMPLE_LIMIT - 1, -SAMPLE_LIMIT, SAMPLE_LIMIT);
    }
}

void pixels_to_plane(const Header *header, const Pixels *pixels, const float weights[3], int16_t *samples, int stride) {
    float gain = (float)WHITE / (float)max(header->high - header->low, 1), factors[3] = {0}, offset = 0;
    int64_t channel_stride = header->planes == 3 ? pixels->channel_stride : 0;
    for (int channel = 0; channel < header->planes; channel++) {
        factors[channel] = weights[channel] * gain;
        offset -= weights[channel] * MID_GREY;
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

static void row_to_window(const Header *header, const int16_t *const rows[3], uint8_t *out, int sample_bytes) {
    uint64_t gain = (((uint64_t)(header->high - header->low) << 32) + WHITE / 2) / WHITE;
    int planes = header->planes;
    for (int x = 0; x < header->width; x++)
        for (int channel = 0; channel < planes; channel++, out += sample_bytes) {
            int32_t sum = MID_GREY;
            for (int plane = 0; plane < planes; plane++) sum += header->colour[channel][plane] * rows[plane][x];
            uint16_t sample = (uint16_t)(header->low + ((clamp(sum, 0, WHITE) * gain + (1u << 31)) >> 32));
            if (sample_bytes == 1)
                *out = (uint8_t)sample;
            else
                memcpy(out, &sample, sizeof sample);
        }
}

static void row_to_grey(const int16_t *restrict row, int16_t factor, uint8_t *restrict out, int count) {
    for (int x = 0; x < count; x++) out[x] = (uint8_t)clamp(round_shift(factor * row[x], 11) + 128, 0, 255);
}

void planes_to_pixels(const Tile *tile, const Pixels *pixels) {
    const Header *header = &tile->header;
    bool plain_bytes = pixels->sample_bytes == 1 && header->low == 0 && header->high == 255;
    for (int y = 0; y < header->height; y++) {
        const int16_t *rows[3];
        for (int i = 0; i < 3; i++) rows[i] = sample_at(&tile->planes[min(i, header->planes - 1)], 0, y);
        uint8_t *out = pixels->data + y * pixels->row_stride;
        if (!plain_bytes)
            row_to_window(header, rows, out, pixels->sample_bytes);
        else if (header->planes == 3)
            tile->kernels->to_rgb(out, rows, header->colour, header->width);
        else
            row_to_grey(rows[0], (int16_t)header->colour[0][0], out, header->width);
    }
}
