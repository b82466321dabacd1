/* How much each part of the picture's errors count. The steps can follow the eye only square by square, and at a price
 * in bits; between them, the searches do so for nothing. */
#ifndef NRQ_MIXTURE_EMPHASIS_H
#define NRQ_MIXTURE_EMPHASIS_H

#include "common/mixture/border.h"

enum { EMPHASIS_SIDE = 8 }; /* of the squares that have weights of their own */

/* A block's errors, in its own steps, count as this much larger: `coarse`, plus `slant` times a band's fineness. */
typedef struct {
    float coarse, slant;
} Emphasis;

/* From 0 to 1. */
static inline float fineness(int band) {
    enum { LAST_COARSE = 4, FIRST_FINE = 13 };
    return (float)min16(max16((int16_t)(band - LAST_COARSE), 0), FIRST_FINE - LAST_COARSE) *
           (1.0f / (FIRST_FINE - LAST_COARSE));
}

/* `weights` is NULL, or has two for each square of the padded plane: of coarse and of fine squared errors, in the
 * plane's steps. */
Emphasis emphasis_of(const float (*weights)[2], const Tile *tile, const Plane *plane, const BlockContext *context);

#endif
