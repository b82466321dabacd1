#ifndef NRQ_LOSSLESS_FIT_H
#define NRQ_LOSSLESS_FIT_H

#include "common/lossless/plane.h"

/* Chooses `class_count`, `classes` and `filters`. False if memory ran out. */
bool lossless_fit(Plane *plane, int effort, bool simd);

#endif
