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

/* Rows of patches are centred on every `y` from 0 that is a multiple of CELL and below this. */
static inline int patch_rows_end(const Tile *tile) { return tile->header.height + 2; }

/* Where the patch centred on (0, y) starts, in the margin. */
static inline int16_t *patch_row_start(const Plane *plane, int y) { return sample_at(plane, -2, y - 2); }

/* Lists a row's patches, with their corrections. The plane's edges must have been extended. */
void filter_row(const Tile *tile, const Plane *plane, int y, int strength, PatchRow *row);

/* Filters a plane whose edges have been extended, at a strength from 0 to 7, and extends them again. */
void restore(const Tile *tile, Plane *plane, int strength);

#endif
