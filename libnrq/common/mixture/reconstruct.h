/* From a block's levels to its pixels and cells (formats/mixture.md, 9). The encoder calls these too, so the two
 * cannot drift apart. */
#ifndef NRQ_MIXTURE_RECONSTRUCT_H
#define NRQ_MIXTURE_RECONSTRUCT_H

#include "border.h"
#include "motion.h"
#include "palette.h"

typedef struct {
    int slope_code, slope, choice;
    int16_t reduced[MAX_RANK]; /* the border, as the chosen class sees it */
} Prediction;

void reconstruct_predicted(const Tile *tile, Plane *plane, const BlockContext *context, const Prediction *prediction,
                           const Levels *levels);

/* `vector` must have passed may_copy. */
void reconstruct_copied(const Tile *tile, Plane *plane, Block block, Vector vector, const Levels *levels);

/* Puts the block in the tile's `moved`; chroma is there already. If `bordered`, also fills in the context. */
void fetch_referred(const Tile *tile, const Plane *plane, Block block, Motion motion, bool bordered,
                    BlockContext *context);

static inline bool needs_border(Mending mending) { return mending == RELIT || mending >= CLASSED; }

/* What the block has before any levels, unless it is CLASSED. */
Base referred_base(const Tile *tile, const BlockContext *context, Mending mending);

/* After fetch_referred. `prediction` is only for a CLASSED block. */
void reconstruct_referred(const Tile *tile, Plane *plane, const BlockContext *context, Motion motion, Mending mending,
                          const Prediction *prediction, const Levels *levels);

void reconstruct_traced(Plane *plane, const BlockContext *context, Motion motion, Palette *palette);

#endif
