/* A block of the source, made ready for any class to be tried on it. */
#ifndef NRQ_MIXTURE_TARGET_BLOCK_H
#define NRQ_MIXTURE_TARGET_BLOCK_H

#include "residual.h"

/* A block as the classes see it at one slope. Arrays of two are indexed by whether the class is transposed. */
typedef struct {
    BorderAnalysis analysis;
    Residual residual;
    int16_t head[2][MAX_HEAD], reduced[2][MAX_RANK];
    int16_t features[2][FEATURES + SOURCE_FEATURES]; /* the border's features, then what the source looks like */
} TargetBlock;

void prepare_target(const Encoder *encoder, const BlockContext *context, int slope, TargetBlock *target_block);
void measure_features(const Encoder *encoder, const BlockContext *context, TargetBlock *target_block);

/* What a choice leaves of the head, in steps. Returns a guess at its cost. */
float analyse_choice(const Encoder *encoder, const BlockContext *context, const TargetBlock *target_block, int choice,
                     float *targets);

/* Refines what analyse_choice gave, for a choice that is to be quantised. */
void correct_targets(const Encoder *encoder, const BlockContext *context, const TargetBlock *target_block, int choice,
                     float *targets);

#endif
