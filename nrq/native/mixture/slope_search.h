/* The search for the slope with which a chroma block follows the luma. */
#ifndef NRQ_MIXTURE_SLOPE_SEARCH_H
#define NRQ_MIXTURE_SLOPE_SEARCH_H

#include "subject.h"

enum { SLOPE_CANDIDATES = 4 };

float slope_bits(Encoder *encoder, Block block, int code);

/* Up to `limit` slope codes worth trying, as keys. `flat` is the subject with no slope. */
int rank_slopes(Encoder *encoder, const Site *site, const Subject *flat, int limit, int32_t *keys);

#endif
