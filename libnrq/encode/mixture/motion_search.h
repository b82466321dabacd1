/* The search for a block's motion, by its squared error alone. */
#ifndef NRQ_MIXTURE_MOTION_SEARCH_H
#define NRQ_MIXTURE_MOTION_SEARCH_H

#include "encoder.h"

typedef struct {
    Motion motion;
    float bits, error; /* both in bits */
} PricedMotion;

/* The best for a block that is left as it is, and for one that gets levels. */
typedef struct {
    PricedMotion bare, mended;
} MotionChoices;

/* What it is worth, in bits, if `other` stands for a part of the context's block. */
float error_against(const Encoder *encoder, const BlockContext *context, Block block, Matrix other);

/* With `earlier`, only that and the candidates are tried. */
MotionChoices search_motion(Encoder *encoder, const BlockContext *context, const MotionCandidates *candidates,
                            const Decision *earlier);

#endif
