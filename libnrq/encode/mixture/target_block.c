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
            float size = fabsf(target_block->lowest[transposed][i] * target_block->residual.scale);
            features[FEATURES + TEXTURE_FEATURES + i] = (int16_t)(log2_q23(1 + size) >> 19);
        }
    }
}

void gather_spectrum(int16_t *restrict out, const Residual *residual, Block block, const uint16_t *scan,
                     bool transposed, int count) {
    for (int first = 0; first < count; first += 16) {
        uint16_t offsets[16];
        scan_offsets(offsets, scan + first, transposed, coded_width(block));
#pragma GCC unroll 16
        for (int i = 0; i < 16; i++) out[first + i] = residual->spectrum[offsets[i]];
    }
}

const int16_t *head_of(const BlockContext *context, const TargetBlock *target_block, int choice,
                       int16_t room[MAX_HEAD]) {
    const ClassSet *set = context->set;
    bool transposed = is_transposed(set, context->block, choice);
    if (set->shares_head) return target_block->lowest[transposed];
    const uint16_t *scan = scan_of(set, context->block, class_of(set, choice));
    gather_spectrum(room, &target_block->residual, context->block, scan, transposed, set->head);
    return room;
}

void prepare_target(const Encoder *encoder, const BlockContext *context, int slope, TargetBlock *target_block) {
    const Plane *plane = encoder->plane;
    Block block = context->block;
    Base base = predicted_base(plane, context, slope);
    analyse_border(&encoder->tile, plane, context, slope, &target_block->analysis);
    transform_residual(encoder, context, &base, &target_block->residual);
    for (int transposed = is_tall(block); transposed <= (block.height >= block.width); transposed++) {
        const ClassSet *set = context->set;
        gather_spectrum(target_block->lowest[transposed], &target_block->residual, block,
                        scan_of(set, block, set->classes), transposed,
                        set->shares_head ? set->head : SOURCE_FEATURES - TEXTURE_FEATURES);
        reduce_border(&encoder->tile, context, &target_block->analysis, transposed, target_block->reduced[transposed]);
    }
}

float analyse_choice(const Encoder *encoder, const BlockContext *context, const TargetBlock *target_block, int choice,
                     float *targets) {
    int class = class_of(context->set, choice), transposed = is_transposed(context->set, context->block, choice);
    const float *scales = scales_of(encoder, context->block)->heads + 2 * class * context->set->head;
    int16_t room[MAX_HEAD];
    return encoder->kernels.analyse(targets, context->set, class, target_block->reduced[transposed],
                                    head_of(context, target_block, choice, room),
                                    scaling_of(&target_block->residual, scales));
}

/* A basis rounded to 8 bits is not quite orthogonal. Where the residual is strong enough to show it, solve for the
 * targets by one more step. */
void correct_targets(const Encoder *encoder, const BlockContext *context, const TargetBlock *target_block, int choice,
                     const int16_t *head, float *targets) {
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
    for (int i = 0; i < (set->head & ~15); i++) missed[i] = saturate(head[i] - missed[i]);
    encoder->kernels.dot_rows(sums, set->rotation + class * set->head * set->head, missed, set->head, set->head);
    for (int i = 0; i < (set->head & ~15); i++)
        targets[i] = ((float)values[i] + (float)sums[i] / 128) * scale_of(scaling, i, set->head);
}
