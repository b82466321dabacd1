/* A block's spectrum in steps, and the search for its levels. */
#ifndef NRQ_MIXTURE_RESIDUAL_H
#define NRQ_MIXTURE_RESIDUAL_H

#include "encoder.h"

typedef struct {
    int16_t spectrum[MAX_CODED];
    Emphasis emphasis;
    float scale;  /* from coefficients to steps, before the tilt */
    float beyond; /* the first part of what follows */
    float lost;   /* squared steps that no level can mend: frequencies not coded, and rounding */
} Residual;

/* Coefficients in steps, as the spectrum lies, for a scan to pick from. */
typedef struct {
    float targets[MAX_CODED];
    int large;          /* how many might be worth a level */
    float small_energy; /* of the rest */
} Tail;

static inline Scaling scaling_of(const Residual *residual, const float *factors) {
    return (Scaling){factors,
                     {residual->emphasis.coarse * residual->scale, residual->emphasis.slant * residual->scale}};
}

/* The floats that prepare_scales needs. */
size_t scales_size(const Model *model);
void prepare_scales(Encoder *encoder, float *memory);

void transform_residual(const Encoder *encoder, const BlockContext *context, const Base *base, Residual *residual);
void scale_tail(const Encoder *encoder, Block block, const Residual *residual, const float *factors, Tail *tail);

/* In squared steps: the error with no levels at all. */
float tail_energy(Block block, const Tail *tail);

/* `targets` holds `head` of them and has room for the tail, which `scan` orders. Returns the cost. */
float choose_levels(const Encoder *encoder, Block block, Emphasis emphasis, float *targets, int head, const Tail *tail,
                    const uint16_t *scan, bool transposed, int seed, Levels *levels);

#endif
