#include "subject.h"

#include <math.h>

/* The source's texture, then the logs of its lowest coefficients. */
void measure_looks(const Encoder *encoder, const Site *site, Subject *subject) {
    Block block = site->block;
    int16_t texture[2][TEXTURE_LOOKS];
    texture_looks(&encoder->survey, block, site->step, texture);
    for (int transposed = is_tall(block); transposed <= (block.height >= block.width); transposed++) {
        int16_t *looks = subject->looks[transposed];
        memcpy(looks, subject->view.features[transposed], sizeof subject->view.features[0]);
        memcpy(looks + FEATURES, texture[transposed], sizeof texture[0]);
        for (int i = 0; i < LOOKS - TEXTURE_LOOKS; i++) {
            float size = fabsf(subject->head[transposed][i] * subject->residual.scale);
            looks[FEATURES + TEXTURE_LOOKS + i] = (int16_t)(log2_q23(1 + size) >> 19);
        }
    }
}

void open_subject(const Encoder *encoder, const Site *site, int slope, Subject *subject) {
    const Plane *plane = encoder->plane;
    Block block = site->block;
    Base base = site_base(plane, site, slope);
    open_view(&encoder->tile, plane, site, slope, &subject->view);
    transform_residual(encoder, block, site->step, &base, &subject->residual);
    for (int transposed = is_tall(block); transposed <= (block.height >= block.width); transposed++) {
        const uint16_t *offsets = plane->heads[shape_of(block.width, block.height)].offsets[transposed];
#pragma GCC unroll 16
        for (int i = 0; i < (site->set->head & ~15); i++)
            subject->head[transposed][i] = subject->residual.spectrum[offsets[i]];
        reduce_border(&encoder->tile, site, &subject->view, transposed, subject->reduced[transposed]);
    }
}

float analyse_choice(const Encoder *encoder, const Site *site, const Subject *subject, int choice, float *targets) {
    int class = class_of(site->set, choice), transposed = is_transposed(site->set, site->block, choice);
    const float *scales = scales_of(encoder, site->block)->heads + class * site->set->head;
    return encoder->tile.kernels->analyse(targets, site->set, class, subject->reduced[transposed],
                                          subject->head[transposed], scales, subject->residual.scale);
}

/* A basis rounded to 8 bits is not quite orthogonal. Where the residual is strong enough to show it, solve for the
 * targets by one more step. */
void correct_targets(const Encoder *encoder, const Site *site, const Subject *subject, int choice, float *targets) {
    const ClassSet *set = site->set;
    int32_t energy = 0, sums[MAX_HEAD];
    for (int i = 0; i < (set->head & ~15); i++)
        energy += (int32_t)(targets[i] * targets[i] < 4096 ? targets[i] * targets[i] : 4096);
    if (energy < 500) return;

    int class = class_of(set, choice), transposed = is_transposed(set, site->block, choice);
    const float *scales = scales_of(encoder, site->block)->heads + class * set->head, scale = subject->residual.scale;
    int16_t places[MAX_HEAD], values[MAX_HEAD], missed[MAX_HEAD];
    for (int i = 0; i < (set->head & ~15); i++)
        places[i] = (int16_t)i, values[i] = saturate((int32_t)(targets[i] / (scale * scales[i])));
    encoder->tile.kernels->synthesise(missed, set, class, subject->reduced[transposed], places, values, set->head);
    for (int i = 0; i < (set->head & ~15); i++) missed[i] = saturate(subject->head[transposed][i] - missed[i]);
    encoder->tile.kernels->dot_rows(sums, set->rotation + class * set->head * set->head, missed, set->head, set->head);
    for (int i = 0; i < (set->head & ~15); i++)
        targets[i] = ((float)values[i] + (float)sums[i] / 128) * scale * scales[i];
}
