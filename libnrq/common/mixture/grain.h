/* Synthetic grain: filtered noise that depends only on a pixel's place and brightness (formats/mixture-output.md, 2).
 */
#ifndef NRQ_MIXTURE_GRAIN_H
#define NRQ_MIXTURE_GRAIN_H

#include "header.h"

enum {
    GRAIN_REACH = 2, /* of the filter, each way */
    GRAIN_TAPS = 2 * GRAIN_REACH + 1,
    SHADES_PER_KNOT = 28,
    SHADES = SHADES_PER_KNOT * (GRAIN_KNOTS - 1) + 1,
};

typedef struct {
    const Header *header;
    int width; /* the tile's, up to whole roots, as the kernels that take the rows may read them */
    bool is_grainy[3];
    int16_t gains[3][SHADES];
    int8_t white[GRAIN_TAPS][3][MAX_TILE_SIDE + 2 * GRAIN_REACH]; /* the latest rows of white noise, in a ring */
    int16_t rows[3][MAX_TILE_SIDE];
} Grain;

void start_grain(Grain *grain, const Header *header);

/* Points `rows`, the planes' row `y`, at copies with grain, which last until the next call. Rows must come in order. */
void add_grain(Grain *grain, int y, const int16_t *rows[3]);

#endif
