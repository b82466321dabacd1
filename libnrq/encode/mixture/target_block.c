#include "target_block.h"

#include <math.h>

/* The source's texture, then the logs of its lowest coefficients. */
void measure_features(const Encoder *encoder, const BlockContext *context, TargetBlock *target_block) {
    Block block = context->block;
    int16_t texture[2][TEXTURE_FEATURES];
    texture_features(&encoder->survey, block, context->step, texture);
    for (int transposed = is_tall(block); transposed <= (block.height >= block.width); transposed++) {
        int16_t *features = target_block->features[transposed];
        memcpy(features, target_block->analysis.features[transposed], sizeof target_block->analysis.features[0]);
        memcpy(features + FEATURES, texture[transposed], sizeof texture[0]);
        for (int i = 0; i < SOURCE_FEATURES - TEXTURE_FEATURES; i++) {
            float size = fabsf(target_block->head[transposed][i] * target_block->residual.scale);
            features[FEATURES + TEXTURE_FEATURES + i] = (int16_t)(log2_q23(1 + size) >> 19);
        }
    }
}

void prepare_target(const Encoder *encoder, const BlockContext *context, int slope, TargetBlock *target_block) {
    const Plane *plane = encoder->plane;
    Block block = context->block;
    Base base = predicted_base(plane, context, slope);
    analyse_border(&encoder->tile, plane, context, slope, &target_block->analysis);
    transform_residual(encoder, context, &base, &target_block->residual);
    for (int transposed = is_tall(block); transposed <= (block.height >= block.width); transposed++) {
        const uint16_t *offsets = scales_of(encoder, block)->head_offsets[transposed];
#pragma GCC unroll 16
        for (int i = 0; i < (context->set->head & ~15); i++)
            target_block->head[transposed][i] = target_block->residual.spectrum[offsets[i]];
        reduce_border(&encoder->tile, context, &target_block->analysis, transposed, target_block->reduced[transposed]);
    }
}

float analyse_choice(const Encoder *encoder, const BlockContext *context, const TargetBlock *target_block, int choice,
                     float *targets) {
    int class = class_of(context->set, choice), transposed = is_transposed(context->set, context->block, choice);
    const float *scales = scales_of(encoder, context->block)->heads + 2 * class * context->set->head;
    return encoder->kernels.analyse(targets, context->set, class, target_block->reduced[transposed],
                                    target_block->head[transposed], scaling_of(&target_block->residual, scales));
}

/* A basis rounded to 8 bits is not quite orthogonal. Where the residual is strong enough to show it, solve for the
 * targets by one more step. */
void correct_targets(const Encoder *encoder, const BlockContext *context, const TargetBlock *target_block, int choice,
                     float *targets) {
    const ClassSet *set = context->set;
    int32_t energy = 0, sums[MAX_HEAD];
    for (int i = 0; i < (set->head & ~15); i++)
        energy += (int32_t)(targets[i] * targets[i] < 4096 ? targets[i] * targets[i] : 4096);
    if (energy < 500) return;

    int class = class_of(set, choice), transposed = is_transposed(set, context->block, choice);
    Scaling scaling =
        scaling_of(&target_block->residual, scales_of(encoder, context->block)->heads + 2 * class * set->head);
    int16_t places[MAX_HEAD], values[MAX_HEAD], missed[MAX_HEAD];
    for (int i = 0; i < (set->head & ~15); i++)
        places[i] = (int16_t)i, values[i] = saturate((int32_t)(targets[i] / scale_of(scaling, i, set->head)));
    encoder->tile.kernels.synthesise(missed, set, class, target_block->reduced[transposed], places, values, set->head);
    for (int i = 0; i < (set->head & ~15); i++) missed[i] = saturate(target_block->head[transposed][i] - missed[i]);
    encoder->kernels.dot_rows(sums, set->rotation + class * set->head * set->head, missed, set->head, set->head);
    for (int i = 0; i < (set->head & ~15); i++)
        targets[i] = ((float)values[i] + (float)sums[i] / 128) * scale_of(scaling, i, set->head);
}
