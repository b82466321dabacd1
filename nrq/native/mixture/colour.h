/* Between a tile's pixels and its planes. */
#ifndef NRQ_MIXTURE_COLOUR_H
#define NRQ_MIXTURE_COLOUR_H

#include "tile.h"

/* One plane, with its edges extended; `weights` is that plane's row of the inverse of the header's colour matrix. */
void pixels_to_plane(const Header *header, const Pixels *pixels, const float weights[3], int16_t *samples, int stride);

/* `pixels` must be packed within each row. */
void planes_to_pixels(const Tile *tile, const Pixels *pixels);

#endif
