/* The search for a block's palette and indices. */
#ifndef NRQ_MIXTURE_PALETTE_SEARCH_H
#define NRQ_MIXTURE_PALETTE_SEARCH_H

#include "encoder.h"

/* Replaces `best` if a palette costs less. */
void search_palette(Encoder *encoder, const Site *site, Leaf *best);

#endif
