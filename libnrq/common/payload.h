/* What the container tells a method about one payload (formats/container.md, "Parts"), and where its samples lie. */
#ifndef NRQ_PAYLOAD_H
#define NRQ_PAYLOAD_H

#include <string.h>

#include "common/platform.h"

enum { MAX_TILE_SIDE = 1024, MAX_CHANNELS = 5, MAX_DEPTH = 16 };

typedef struct {
    int32_t width, height, channels, depth;
    int32_t low, high;              /* the window: the samples that black and white stand for; `lossless` needs none */
    int32_t x, y;                   /* the tile's corner in its frame */
    int32_t first_channel, colours; /* which of the frame's channels come first here, and how many are not alpha */
} Layout;

/* Samples of one or two bytes, at any alignment, with strides in bytes. */
typedef struct {
    uint8_t *data;
    int64_t row_stride, pixel_stride, channel_stride;
    int32_t sample_bytes;
} Pixels;

static inline bool is_valid_layout(const Layout *layout) {
    return layout->width > 0 && layout->width <= MAX_TILE_SIDE && layout->height > 0 &&
           layout->height <= MAX_TILE_SIDE && layout->channels > 0 && layout->channels <= MAX_CHANNELS &&
           layout->depth > 0 && layout->depth <= MAX_DEPTH;
}

ALWAYS_INLINE uint16_t load_sample(const uint8_t *at, int sample_bytes) {
    uint16_t sample = *at;
    if (sample_bytes == 2) memcpy(&sample, at, sizeof sample);
    return sample;
}

ALWAYS_INLINE void store_sample(uint8_t *at, int sample_bytes, uint16_t sample) {
    if (sample_bytes == 2)
        memcpy(at, &sample, sizeof sample);
    else
        *at = (uint8_t)sample;
}

#endif
