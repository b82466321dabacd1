/* The indexed mode, for dithered pictures and GIFs (formats/lossless.md, "The indexed mode"). */
#ifndef NRQ_LOSSLESS_INDEXED_H
#define NRQ_LOSSLESS_INDEXED_H

#include "canvas.h"

enum { MAX_COLOURS = 1024, COLOUR_CHANNELS = 4, COLOUR_BITS = 8 };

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

/* Codes the palette, and readies the models for it. */
nrq_error lossless_open_indexer(Coder *coder, Tile *tile, void **indexer);

/* Codes `*here`. `guide` may be NULL. */
typedef Pixel IndexKernel(Coder *coder, const Canvas *canvas, void *indexer, const Pixel *here, const Pixel *guide,
                          int32_t x, int32_t y);
IndexKernel *lossless_index_kernel(bool simd);

#endif
