#include "residual.h"

#include <math.h>

static const float WORTH_A_LEVEL = 1.2f; /* in steps; the trellis stops at the last target this large */

size_t scales_size(const Model *model) {
    size_t size = 0;
    for (int shape = 0; shape < SHAPES; shape++)
        size += max(model->luma.sets[shape].classes, model->chroma.sets[shape].classes) * 2 * MAX_HEAD +
                8 * coded_area(WIDE_BLOCKS[shape]);
    return size;
}

/* Sets factor `i` of a run of `count`. */
static void set_factor(const Encoder *encoder, float *factors, int i, int count, int band) {
    factors[i] = encoder->band_scales[band], factors[count + i] = factors[i] * encoder->finenesses[band];
}

/* Returns the end of the memory that it took. */
static float *prepare_shape(const Encoder *encoder, const ClassSet *set, Block block, Scales *scales, float *memory) {
    const uint16_t *plain = scan_of(set, block, set->classes);
    int coded = coded_area(block), head = set->head;
    for (int transposed = 0; transposed < 2; transposed++, memory += 4 * coded) {
        scales->plain[transposed] = memset(memory, 0, 4 * coded * sizeof *memory);
        scales->tails[transposed] = memory + 2 * coded;
        for (int i = 0; i < coded; i++) {
            int offset = scan_offset(plain[i], transposed, transposed ? coded_height(block) : coded_width(block));
            set_factor(encoder, scales->plain[transposed], offset, coded, scan_band(plain[i]));
            if (i < head)
                scales->head_offsets[transposed][i] = (uint16_t)offset;
            else
                set_factor(encoder, scales->tails[transposed], offset, coded, scan_band(plain[i]));
        }
    }
    scales->heads = memory;
    for (int class = 0; class < set->classes; class++, memory += 2 * head)
        for (int i = 0; i < head; i++) set_factor(encoder, memory, i, head, scan_band(scan_of(set, block, class)[i]));
    return memory;
}

void prepare_scales(Encoder *encoder, float *memory) {
    for (int band = 0; band < BANDS; band++) {
        encoder->band_scales[band] = 4096.0f / (float)exp2_q4(512 + encoder->plane->tilt[band]);
        encoder->finenesses[band] = fineness(band);
    }
    for (int shape = 0; shape < SHAPES; shape++)
        memory = prepare_shape(encoder, &encoder->plane->bank->sets[shape], WIDE_BLOCKS[shape], &encoder->scales[shape],
                               memory);
}

void transform_residual(const Encoder *encoder, const BlockContext *context, const Base *base, Residual *residual) {
    Block block = context->block;
    int16_t pixels[MAX_AREA];
    const int16_t *source = source_at(encoder, block.x, block.y);
    encoder->kernels.remove_base(pixels, source, base, block.width, block.height);
    encoder->kernels.forward_dct(residual->spectrum, pixels, encoder->tile.model, block.width, block.height);
    residual->scale = 256 / (float)coefficient_step(area(block), context->step);
    residual->emphasis = block_emphasis(encoder, context);

    /* Coefficients are rounded on the way in and on the way out, which keeps fine steps off large blocks. */
    float rounding = (float)coded_area(block) / 6, lost = 0;
    if (area(block) > coded_area(block)) {
        int64_t all = 0, coded = 0;
        for (int i = 0; i < MAX_AREA; i++) all += pixels[i] * pixels[i];
        for (int i = 0; i < MAX_CODED; i++) coded += residual->spectrum[i] * residual->spectrum[i];
        float beyond = (float)(all - coded * (MAX_AREA / 16)) / (MAX_AREA / 16), tilt = encoder->band_scales[BANDS / 2];
        lost = beyond > 0 ? beyond * tilt * tilt : 0;
    }
    float fine = residual->scale * (residual->emphasis.coarse + residual->emphasis.slant);
    residual->beyond = lost * fine * fine, residual->lost = (rounding + lost) * fine * fine;
}

void scale_tail(const Encoder *encoder, Block block, const Residual *residual, const float *factors, Tail *tail) {
    tail->large = encoder->kernels.scale_spectrum(tail->targets, residual->spectrum, scaling_of(residual, factors),
                                                  coded_area(block), WORTH_A_LEVEL, &tail->small_energy);
}

float tail_energy(Block block, const Tail *tail) {
    if (!tail->large) return tail->small_energy;
    float lanes[8] = {0}, sum = 0;
    for (int first = 0; first < coded_area(block); first += 8)
        for (int i = 0; i < 8; i++) lanes[i] += tail->targets[first + i] * tail->targets[first + i];
    for (int i = 0; i < 8; i++) sum += lanes[i];
    return sum;
}

float choose_levels(const Encoder *encoder, Block block, Emphasis emphasis, float *targets, int head, const Tail *tail,
                    const uint16_t *scan, bool transposed, int seed, Levels *levels) {
    int count = head, coded = coded_area(block), stride = coded_width(block);
    float dropped = tail->small_energy;
    for (int wanted = tail->large; wanted > 0 && count < coded; count++) {
        float target = targets[count] = tail->targets[scan_offset(scan[count], transposed, stride)];
        bool large = fabsf(target) >= WORTH_A_LEVEL;
        wanted -= large;
        dropped -= large ? 0 : target * target;
    }
    for (; count > 0 && fabsf(targets[count - 1]) < WORTH_A_LEVEL; count--)
        dropped += targets[count - 1] * targets[count - 1];
    memset(targets + count, 0, 8 * sizeof *targets);
    float emphases[MAX_CODED];
    for (int i = 0; i < ((count + 7) & ~7); i++)
        emphases[i] =
            emphasis.slant ? emphasis.coarse + emphasis.slant * fineness(scan_band(scan[i])) : emphasis.coarse;

    Quantising task = {
        .prices =
            encoder->prices->levels[encoder->plane->guide != NULL] + first_zone(block) * ZONE_CONTEXTS * PRICE_STRIDE,
        .targets = targets,
        .emphases = emphases,
        .count = count,
        .coded_area = coded,
        .seed = seed,
        .lift = (float)encoder->tile.header.lift / 32,
        .error_cost = encoder->request.error_bits * COST_OF_BIT,
    };
    return (float)encoder->kernels.quantise(&task, levels) / COST_OF_BIT + dropped * encoder->request.error_bits;
}
