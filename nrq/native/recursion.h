/* A one-sided filter over a plane in raster order: whitening, and synthesis, its inverse. */
#ifndef NRQ_RECURSION_H
#define NRQ_RECURSION_H

#include <stddef.h>
#include <stdint.h>

#include "cpu.h"

/* Tap [kind][up][band + across][place] multiplies the sample `up` rows above and `across` columns to the right. Where
 * `up` is 0 only taps with `across` <= 0 are read. Samples outside the plane are zero.
 *
 * `band` is at least 1. Row y has the kind kinds[y]. There are 1 to `width` places: columns near the left and right
 * edges have one each, and all those between share place `places` / 2. */
typedef struct {
    const float *taps; /* [kinds][reach + 1][2 * band + 1][places] */
    const int32_t *kinds;
    ptrdiff_t reach, band, places;
    ptrdiff_t height, width;
} Recursion;

/* Both planes are [height][width], and they do not overlap. */
NRQ_PRIVATE void nrq_whiten(const Recursion *recursion, const float *field, float *errors);

/* Turns rows [first, end) of `plane` from errors into the field, given the field in the rows above. Samples stay
 * finite even if the filter is unstable. */
NRQ_PRIVATE void nrq_synthesise(const Recursion *recursion, float *plane, ptrdiff_t first, ptrdiff_t end);

#endif
