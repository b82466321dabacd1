/* The search for the slope with which a chroma block follows the luma. */
#include <math.h>

#include "ranking.h"
#include "search.h"

enum { TRIAL_SLOPE = 32 };

/* A block's residual as a function of the slope. Coding is linear until the quantiser, so what the likeliest class
 * leaves at two slopes tells what it would leave at any. */
typedef struct {
    float own[MAX_HEAD], guide[MAX_HEAD]; /* the head is own - slope * guide */
    float tail_cross, tail_energy;        /* the tail's energy changes by slope^2 * energy - 2 * slope * cross */
} Response;

float slope_bits(Encoder *encoder, Block block, int code) {
    if (!encoder->plane->guide) return 0;
    start_pricing(&encoder->coder);
    code_slope(&encoder->coder, encoder->plane, block, code);
    return stop_pricing(&encoder->coder);
}

static int likeliest_choice(const Encoder *encoder, const BlockContext *context, const TargetBlock *target_block) {
    Odds odds;
    int likeliest = 0;
    selector_odds(&encoder->tile, context, &target_block->analysis, &odds);
    for (int i = 1; i < odds.count; i++)
        likeliest = choice_weight(&odds, i) > choice_weight(&odds, likeliest) ? i : likeliest;
    return likeliest;
}

static void measure_response(const Encoder *encoder, const BlockContext *context, const TargetBlock *flat,
                             Response *response) {
    Block block = context->block;
    TargetBlock sloping;
    prepare_target(encoder, context, TRIAL_SLOPE, &sloping);
    int choice = likeliest_choice(encoder, context, flat);
    analyse_choice(encoder, context, flat, choice, response->own);
    analyse_choice(encoder, context, &sloping, choice, response->guide);
    for (int i = 0; i < context->set->head; i++)
        response->guide[i] = (response->own[i] - response->guide[i]) / TRIAL_SLOPE;

    Tail own, other;
    float cross[4] = {0}, energy[4] = {0}; /* in lanes, since floats may not be summed in another order */
    const float *scales = scales_of(encoder, block)->tails[is_tall(block)];
    scale_tail(encoder, block, &flat->residual, scales, &own);
    scale_tail(encoder, block, &sloping.residual, scales, &other);
    for (int i = 0; i < coded_area(block); i += 4)
        for (int lane = 0; lane < 4; lane++) {
            float guide = (own.targets[i + lane] - other.targets[i + lane]) / TRIAL_SLOPE;
            cross[lane] += own.targets[i + lane] * guide, energy[lane] += guide * guide;
        }
    response->tail_cross = cross[0] + cross[1] + cross[2] + cross[3];
    response->tail_energy = energy[0] + energy[1] + energy[2] + energy[3];
}

/* The code of the sent slope nearest to the least-squares one. */
static int nearest_sent_slope(const Response *response, int head) {
    float cross = 0, energy = 1e-3f;
    for (int i = 0; i < head; i++)
        cross += response->own[i] * response->guide[i], energy += response->guide[i] * response->guide[i];
    float ideal = (cross + response->tail_cross) / (energy + response->tail_energy);
    int code = SENT_SLOPES + (ideal < 0);
    while (code + 2 < SENT_SLOPES + 2 * SLOPE_SIZES &&
           2 * fabsf(ideal) > (float)abs(sent_slope(code) + sent_slope(code + 2)))
        code += 2;
    return code;
}

int rank_slopes(Encoder *encoder, const BlockContext *context, const TargetBlock *flat, int limit, int32_t *keys) {
    Response response;
    measure_response(encoder, context, flat, &response);
    int head = context->set->head, sent = nearest_sent_slope(&response, head), smaller = sent - 2;
    int codes[SLOPE_CANDIDATES] = {NO_SLOPE, BORDER_SLOPE, sent, smaller},
        count = SLOPE_CANDIDATES - (smaller < SENT_SLOPES);
    for (int i = 0; i < count; i++) {
        float slope = (float)slope_of(context, codes[i]), targets[MAX_HEAD];
        for (int j = 0; j < head; j++) targets[j] = response.own[j] - slope * response.guide[j];
        float tail_bits =
            slope * (slope * response.tail_energy - 2 * response.tail_cross) * encoder->request.error_bits;
        float bits = encoder->kernels.guess_bits(targets, head) + slope_bits(encoder, context->block, codes[i]);
        bits += tail_bits < -1e5f ? -1e5f : tail_bits > 1e5f ? 1e5f : tail_bits;
        keys[i] = key_of((int32_t)(16 * bits), codes[i]);
    }
    return keep_lowest(keys, count, limit, key_margin(6));
}
