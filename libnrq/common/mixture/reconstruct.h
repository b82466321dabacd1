/* From a block's levels to its pixels and cells (formats/mixture.md, 9). The encoder calls these too, so the two
 * cannot drift apart. */
#ifndef NRQ_MIXTURE_RECONSTRUCT_H
#define NRQ_MIXTURE_RECONSTRUCT_H

#include "border.h"

typedef struct {
    int slope_code, slope, choice;
    int16_t reduced[MAX_RANK]; /* the border, as the chosen class sees it */
} Prediction;

/* The step between a block's coefficients, in 1/256. */
static inline int32_t coefficient_step(Block block, int step) {
    return exp2_q4(clamp(step, 0, MAX_STEP) + 32 * (12 - floor_log2(area(block))));
}

void reconstruct_predicted(const Tile *tile, Plane *plane, const BlockContext *context, const Prediction *prediction,
                           const Levels *levels);

/* `vector` must have passed may_copy. */
void reconstruct_copied(const Tile *tile, Plane *plane, Block block, Vector vector, const Levels *levels);

#endif
