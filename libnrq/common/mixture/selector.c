#include "selector.h"

void selector_odds(const Tile *tile, const BlockContext *context, const BorderAnalysis *analysis, Odds *odds) {
    Block block = context->block;
    odds->count = choice_count(context->set, block);
    tile->kernels.weigh_choices(odds->last_shares, context->set, analysis->features[is_tall(block)],
                                1 + is_square(block));
}

static int choice_at(const Odds *odds, uint16_t share) {
    uint16_t passed = 0;
    for (int i = 0; i < ((odds->count + 15) & ~15); i++) passed += odds->last_shares[i] < share;
    return passed;
}

int code_choice(Coder *coder, const Odds *odds, int choice) {
    uint32_t total = shares_before(odds, odds->count);
    if (!range_is_encoding(&coder->range)) choice = choice_at(odds, (uint16_t)find_share(&coder->range, total));
    keep_shares(&coder->range, shares_before(odds, choice), shares_before(odds, choice + 1), total);
    return choice;
}

/* `log_mean` is 64 log2(1 + 8 mean). */
static int seed_from_log(int log_mean) { return 2 * exp2_q4(clamp(log_mean, 0, 560)) - 32; }

int predicted_seed(const BlockContext *context, const BorderAnalysis *analysis, int choice) {
    const ClassSet *set = context->set;
    const int16_t *features = analysis->features[is_transposed(set, context->block, choice)];
    int32_t sum = 0;
    for (int i = 0; i < FEATURES; i++) sum += set->seed[i] * features[i];
    return seed_from_log((sum >> 5) + set->seed_bias[class_of(set, choice)]);
}

int copied_seed(const Plane *plane, Block block) {
    return seed_from_log(left_cell(plane, block)->activity + upper_cell(plane, block)->activity);
}
