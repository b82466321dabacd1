/* Whole pixels, as the modes that draw a tile row by row see them (formats/lossless.md, "Pixels and stretches"). */
#ifndef NRQ_LOSSLESS_CANVAS_H
#define NRQ_LOSSLESS_CANVAS_H

#include "tile.h"

typedef uint64_t Pixel; /* the indices of its channels, the first in the lowest bits */

static const uint64_t MULTIPLIER = 0x9E3779B97F4A7C15u;

/* Nearest first: a context takes the first so many. */
static const int8_t NEIGHBOURS[][2] = {{-1, 0},  {0, -1}, {-1, -1}, {1, -1}, {-2, 0},  {0, -2},
                                       {-2, -1}, {2, -1}, {-1, -2}, {1, -2}, {-2, -2}, {2, -2},
                                       {-3, 0},  {0, -3}, {-3, -1}, {3, -1}, {-1, -3}, {1, -3}};

typedef struct {
    const Tile *tile;
    ptrdiff_t pitch;
    int positions[MAX_CHANNELS + 1]; /* of each channel's bits in a Pixel */
} Canvas;

ALWAYS_INLINE Pixel neighbour(const Canvas *canvas, const Pixel *here, int number) {
    return here[NEIGHBOURS[number][1] * canvas->pitch + NEIGHBOURS[number][0]];
}

ALWAYS_INLINE int32_t index_in(const Canvas *canvas, Pixel pixel, int channel) {
    int bits = canvas->positions[channel + 1] - canvas->positions[channel];
    return (int32_t)(pixel >> canvas->positions[channel] & ((1u << bits) - 1));
}

/* A bit for each of the first `count` neighbours that is equal to its guide, the first highest. */
ALWAYS_INLINE int agreement(const Canvas *canvas, const Pixel *here, const Pixel *guide, int count) {
    int bits = 0;
    for (int i = 0; i < count; i++) bits = 2 * bits + (neighbour(canvas, here, i) == neighbour(canvas, guide, i));
    return bits;
}

#endif
