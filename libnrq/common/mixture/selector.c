#include "selector.h"

void selector_odds(const Tile *tile, const BlockContext *context, const BorderAnalysis *analysis, Odds *odds) {
    const ClassSet *set = context->set;
    odds->count = choice_count(set, context->block);
    for (int first = 0; first < odds->count; first += set->classes) {
        const int16_t *features = analysis->features[is_transposed(set, context->block, first)];
        tile->kernels.dot_rows(odds->weights + first, set->odds, features, set->classes, FEATURES);
    }
    odds->total = tile->kernels.weigh_odds(odds->weights, set->odds_bias, set->classes, odds->count);
}

int code_choice(Coder *coder, const Odds *odds, int choice) {
    uint32_t start = 0;
    if (range_is_encoding(&coder->range)) {
        for (int i = 0; i < choice; i++) start += odds->weights[i];
    } else {
        uint32_t share = find_share(&coder->range, odds->total);
        for (choice = 0; start + odds->weights[choice] <= share; choice++) start += odds->weights[choice];
    }
    keep_shares(&coder->range, start, start + odds->weights[choice], odds->total);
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
