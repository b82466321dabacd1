/* Fits the two filters to a plane whose blocks are written and whose edges have been extended. */
#ifndef NRQ_MIXTURE_FILTER_FIT_H
#define NRQ_MIXTURE_FILTER_FIT_H

#include "common/mixture/wiener.h"
#include "encoder.h"

/* The strength of restoration that leaves the least squared error. */
int best_strength(const Encoder *encoder);

/* The inputs that pay for their bits and their time, with their least-squares weights. */
Wiener best_wiener(const Encoder *encoder);

#endif
