/* The search for a block to copy. */
#ifndef NRQ_MIXTURE_COPY_SEARCH_H
#define NRQ_MIXTURE_COPY_SEARCH_H

#include "encoder.h"

/* Replaces `best` if a copy costs less. `earlier` is NULL, or a decision whose vector is tried too. */
void search_copied(Encoder *encoder, const Site *site, const Decision *earlier, Leaf *best);

#endif
