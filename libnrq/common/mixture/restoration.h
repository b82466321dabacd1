/* The restoration filter (formats/mixture.md, 12): a trained linear correction for each pixel, from its neighbours'
 * limited differences.
 *
 * It works on 4x4 patches centred on the corners of cells, and only where an edge between blocks runs through them:
 * elsewhere it would gain next to nothing. A patch's class is its pattern of edges, its activity and its orientation,
 * and each of its 16 pixels has its own weights.
 */
#ifndef NRQ_MIXTURE_RESTORATION_H
#define NRQ_MIXTURE_RESTORATION_H

#include "tile.h"

enum { FULL_STRENGTH = 5 };

typedef struct {
    _Alignas(32) Differences differences; /* in units of 2^shift, which is 1/32 to 1/64 of the local step */
    int x, y;                             /* of its first pixel, which may lie in the margin */
    int class, shift, step;
} Patch;

typedef void PatchVisitor(void *context, const Patch *patch);

/* Calls `visit` for each patch that the filter would change. The plane's edges must have been extended. */
void visit_patches(const Tile *tile, const Plane *plane, PatchVisitor *visit, void *context);

void patch_correction(const Tile *tile, const Plane *plane, const Patch *patch, int strength, int16_t *correction);

/* Filters a plane whose edges have been extended, at a strength from 0 to 7, and extends them again. */
void restore(const Tile *tile, Plane *plane, int strength);

#endif
