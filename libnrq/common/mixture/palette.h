/* Palette blocks, for text and drawings (formats/mixture.md, 10): a few values, and an index for each pixel. */
#ifndef NRQ_MIXTURE_PALETTE_H
#define NRQ_MIXTURE_PALETTE_H

#include "border.h"
#include "flags.h"

enum { INDEX_STRIDE = ROOT + 4 };

typedef struct {
    int count;
    const int16_t *traced;                      /* NULL, or the fetched block that a referred one is traced from */
    int16_t colours[MAX_COLOURS];               /* never falling */
    int16_t pair_sums[MAX_COLOURS];             /* of neighbouring colours, and then more than any */
    uint8_t indices[(ROOT + 2) * INDEX_STRIDE]; /* with two lines above and to the left, which stand for the border */
} Palette;

/* What one pixel's index is coded under: its likely values in order, and a flag for each of the first ranks. */
typedef struct {
    BitModel *models;
    uint8_t leaders[4]; /* the prediction, then neighbours, which may repeat it */
} IndexOdds;

static inline uint8_t *index_at(Palette *palette, int x, int y) {
    return palette->indices + (y + 2) * INDEX_STRIDE + x + 2;
}

/* New colours are multiples of this. */
static inline int colour_unit(const BlockContext *context) { return max(exp2_q4(context->step) >> 8, 1); }

/* After code_colours. */
static inline int nearest_colour(const Palette *palette, int value) {
    int16_t index = 0, twice = (int16_t)(2 * value);
#pragma GCC unroll 1
    for (int i = 0; i < MAX_COLOURS; i++) index += twice > palette->pair_sums[i];
    return index;
}

/* Also readies the indices of the border. To write, a colour is either recent or a multiple of the unit. */
void code_colours(Coder *coder, const Plane *plane, const BlockContext *context, Palette *palette);

IndexOdds index_odds(Coder *coder, const Plane *plane, Block block, Palette *palette, int x, int y);
int code_index(Coder *coder, const IndexOdds *odds, int count, int index);
void code_indices(Coder *coder, const Plane *plane, Block block, Palette *palette);

void reconstruct_palette(Plane *plane, const BlockContext *context, Palette *palette);

#endif
