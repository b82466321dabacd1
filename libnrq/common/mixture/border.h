/* The decoded pixels around a block, and what the selector's odds take from them (formats/mixture.md, 8.1 to 8.3). */
#ifndef NRQ_MIXTURE_BORDER_H
#define NRQ_MIXTURE_BORDER_H

#include "tile.h"

enum { SLOPE_LIMIT = 127 }; /* chroma follows luma with a slope, in 1/64 */

typedef struct {
    int mean; /* of the pixels that touch the block; `lines` have it taken off */
    BorderLines lines;
} Border;

/* All that is known of a block before its syntax is read. */
typedef struct {
    Block block;
    const ClassSet *set;
    int step;
    Border own, guide;          /* `guide` for chroma, and for a referred block */
    const int16_t *guide_block; /* with the plane's stride */
} BlockContext;

/* The border as the classes see it, once the slope is known. Arrays of two are indexed by whether they are transposed.
 */
typedef struct {
    int slope;
    const int16_t *lines; /* the context's own, or else `sloped` */
    BorderLines sloped;
    int16_t features[2][FEATURES];
} BorderAnalysis;

static inline int line_length(Block block) { return block.width + block.height; }

static inline const int16_t *oriented_border(const BorderAnalysis *analysis, Block block, bool transposed) {
    return analysis->lines + 2 * transposed * line_length(block);
}

static inline Base predicted_base(const Plane *plane, const BlockContext *context, int slope) {
    Base base = {.stride = plane->stride, .mean = context->own.mean, .slope = slope};
    if (slope) base.guide = context->guide_block, base.guide_mean = context->guide.mean;
    return base;
}

/* The guide's border is gathered only if `guided`. */
void gather_border(const Tile *tile, const Plane *plane, Block block, bool guided, BlockContext *context);

/* Both borders end with the block's sides. `moved` is the block as it was fetched, with two lines above and to the
 * left. */
void gather_referred_border(const Tile *tile, const Plane *plane, Block block, const int16_t *moved,
                            BlockContext *context);

/* The least-squares slope of chroma on luma along the border. */
int border_slope(const BlockContext *context);

void analyse_border(const Tile *tile, const Plane *plane, const BlockContext *context, int slope,
                    BorderAnalysis *analysis);

/* `reduced` takes MAX_RANK numbers. */
void reduce_border(const Tile *tile, const BlockContext *context, const BorderAnalysis *analysis, bool transposed,
                   int16_t *reduced);

#endif
