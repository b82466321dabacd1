/* The search for a predicted block's slope, class and levels. */
#ifndef NRQ_MIXTURE_CLASS_SEARCH_H
#define NRQ_MIXTURE_CLASS_SEARCH_H

#include "encoder.h"

/* Replaces `best` if some class costs less. `earlier` is NULL, or a decision that must be among those tried. */
void search_predicted(Encoder *encoder, const Site *site, const Breadth *breadth, const Decision *earlier, Leaf *best);

#endif
