/* Where each square of one picture has gone in another, to the nearest pixel. */
#ifndef NRQ_MIXTURE_MOTION_FIELD_H
#define NRQ_MIXTURE_MOTION_FIELD_H

#include "search_kernels.h"

enum { FIELD_SIDE = 16 };

/* Part of a plane, with nothing readable around it. */
typedef struct {
    const int16_t *samples;
    int32_t width, height, stride;
} View;

typedef struct {
    int16_t x, y;
    float error; /* the mean squared error that is left; infinity if the square has no place in both pictures */
} Displacement;

static inline int field_count(int side) { return (side + FIELD_SIDE - 1) / FIELD_SIDE; }

static inline Matrix view_at(View view, int x, int y) {
    return (Matrix){view.samples + y * view.stride + x, view.stride};
}

/* Fills `field` row by row. Below the error `enough`, no more is sought. False if there is no memory. */
NRQ_PRIVATE bool nrq_mixture_motion_field(const View *from, const View *to, float enough, bool simd,
                                          Displacement *field);

#endif
