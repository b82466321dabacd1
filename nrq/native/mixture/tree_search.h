/* The search for the cheapest way to cut a root into blocks. */
#ifndef NRQ_MIXTURE_TREE_SEARCH_H
#define NRQ_MIXTURE_TREE_SEARCH_H

#include "encoder.h"

/* Writes the current root's plan, of at most MAX_NODES decisions. Leaves its cells clear. */
void search_root(Encoder *encoder, Decision *plan);

#endif
