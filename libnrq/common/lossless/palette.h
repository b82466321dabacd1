/* Colours of up to four bytes, and sets of them (formats/lossless.md, "The palette"). */
#ifndef NRQ_LOSSLESS_PALETTE_H
#define NRQ_LOSSLESS_PALETTE_H

#include "canvas.h"

enum { MAX_COLOURS = 1024, GIF_COLOURS = 256, COLOUR_CHANNELS = 4, COLOUR_BITS = 8 };

/* A pixel's indices with their bits interleaved, so that near colours mostly start alike. */
typedef uint32_t Colour;

typedef struct Palette {
    int32_t count;
    Colour colours[MAX_COLOURS]; /* rising */
} Palette;

/* The part of a Colour that one channel's index gives. */
ALWAYS_INLINE Colour spread(uint32_t index, int channel) {
    index = (index | index << 12) & 0x000F000F;
    index = (index | index << 6) & 0x03030303;
    return ((index | index << 3) & 0x11111111) << (COLOUR_CHANNELS - 1 - channel);
}

typedef int32_t Shades __attribute__((vector_size(COLOUR_CHANNELS * sizeof(int32_t)), aligned(4)));

ALWAYS_INLINE uint32_t hash(uint32_t a, uint32_t b) { return (uint32_t)(((uint64_t)a << 32 | b) * MULTIPLIER >> 32); }

ALWAYS_INLINE int channel_of(int bit) { return COLOUR_CHANNELS - 1 - bit % COLOUR_CHANNELS; }
ALWAYS_INLINE int32_t total(Shades shades) { return shades[0] + shades[1] + shades[2] + shades[3]; }

ALWAYS_INLINE int32_t distance(Shades a, Shades b) {
    Shades difference = a - b, sign = difference >> 31;
    return total((difference ^ sign) - sign);
}

ALWAYS_INLINE Shades shades_of_pixel(const Canvas *canvas, Pixel pixel) {
    Shades shades = {0};
    for (int c = 0; c < COLOUR_CHANNELS; c++) shades[c] = index_in(canvas, pixel, c);
    return shades;
}

ALWAYS_INLINE Colour colour_of(Shades shades) {
    Colour colour = 0;
    for (int c = 0; c < COLOUR_CHANNELS; c++) colour |= spread((uint32_t)shades[c], c);
    return colour;
}

ALWAYS_INLINE Shades shades_of_colour(Colour colour) {
    Shades shades;
    for (int c = 0; c < COLOUR_CHANNELS; c++) {
        uint32_t bits = colour >> (COLOUR_CHANNELS - 1 - c) & 0x11111111;
        bits = (bits | bits >> 3) & 0x03030303;
        bits = (bits | bits >> 6) & 0x000F000F;
        shades[c] = (int32_t)((bits | bits >> 12) & 0xFF);
    }
    return shades;
}

ALWAYS_INLINE Pixel pixel_of(const Canvas *canvas, Shades shades) {
    Pixel pixel = 0;
    for (int c = 0; c < COLOUR_CHANNELS; c++) pixel |= (Pixel)shades[c] << canvas->positions[c];
    return pixel;
}

enum { SIDES = 3 };

/* 1 or 2 if the colour would go down the lower or upper side of the fork at `bit` whose upper side has `start`, else 0.
 */
ALWAYS_INLINE uint32_t side_of(Colour start, int bit, Colour colour) {
    uint32_t difference = (colour ^ start) >> bit;
    return difference < 2 ? 2 - difference : 0;
}

/* The colour's place in the palette, or -1. */
int lossless_find_colour(const Palette *palette, Colour colour);

/* Turns the last frame's palette into this tile's. False if there can be none. */
bool lossless_code_palette(Coder *coder, Tile *tile, Palette *palette);

#endif
