/* The choice among a block's modes, and carrying that choice out. */
#ifndef NRQ_MIXTURE_LEAF_SEARCH_H
#define NRQ_MIXTURE_LEAF_SEARCH_H

#include "encoder.h"

/* `earlier` is NULL while the tree is searched, and the planned decision when it is written. */
void search_leaf(Encoder *encoder, const Site *site, const Decision *earlier, Leaf *leaf);

void reconstruct_leaf(Encoder *encoder, const Site *site, Leaf *leaf);

#endif
