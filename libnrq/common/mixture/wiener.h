/* The Wiener filter (formats/mixture.md, 13): a weighted sum of a few differences around each pixel, with weights that
 * the encoder fits to the plane and sends. It mends what is peculiar to one picture, such as colour fringes. */
#ifndef NRQ_MIXTURE_WIENER_H
#define NRQ_MIXTURE_WIENER_H

#include "flags.h"

enum { WIENER_INPUTS = 22, LUMA_INPUTS = 12, WIENER_WEIGHT_BITS = 8 };

/* In 1/256. An input with a weight of zero takes no time. */
typedef struct {
    int8_t weights[WIENER_INPUTS];
} Wiener;

static inline int wiener_inputs(const Plane *plane) { return plane->guide ? WIENER_INPUTS : LUMA_INPUTS; }

/* One of the plane's inputs, for the pixels from (0, y). */
WienerInput wiener_input(const Plane *plane, int index, int y);

void code_wiener(Coder *coder, const Plane *plane, Wiener *wiener);

/* Filters a plane whose edges have been extended, and extends them again. Its samples move. */
void apply_wiener(const Tile *tile, Plane *plane, const Wiener *wiener);

#endif
