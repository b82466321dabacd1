/* From a block's levels to its pixels and cells (formats/mixture.md, 9). The encoder calls these too, so the two
 * cannot drift apart. */
#ifndef NRQ_MIXTURE_RECONSTRUCT_H
#define NRQ_MIXTURE_RECONSTRUCT_H

#include "border.h"

typedef struct {
    int slope_code, slope, choice;
    int16_t reduced[MAX_RANK]; /* the border, as the chosen class sees it */
} Prediction;

void reconstruct_predicted(const Tile *tile, Plane *plane, const BlockContext *context, const Prediction *prediction,
                           const Levels *levels);

/* `vector` must have passed may_copy. */
void reconstruct_copied(const Tile *tile, Plane *plane, Block block, Vector vector, const Levels *levels);

#endif
