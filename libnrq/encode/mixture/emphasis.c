#include "emphasis.h"

#include <math.h>

Emphasis emphasis_of(const float (*weights)[2], const Tile *tile, const Plane *plane, const BlockContext *context) {
    if (!weights) return (Emphasis){.coarse = 1};
    Block block = context->block;
    int stride = round_up(tile->header.width, ROOT) / EMPHASIS_SIDE;
    int columns = max(block.width / EMPHASIS_SIDE, 1), rows = max(block.height / EMPHASIS_SIDE, 1);
    weights += block.y / EMPHASIS_SIDE * stride + block.x / EMPHASIS_SIDE;
    float coarse = 0, fine = 0;
    for (int row = 0; row < rows; row++, weights += stride)
        for (int column = 0; column < columns; column++) coarse += weights[column][0], fine += weights[column][1];
    float share = 1 / (float)(rows * columns), steps = (float)exp2_q4(context->step) / (float)exp2_q4(plane->step);
    coarse = steps * sqrtf(coarse * share), fine = steps * sqrtf(fine * share);
    return (Emphasis){coarse, fine - coarse};
}
