/* The search for a predicted block's slope, class and levels. */
#include "ranking.h"
#include "search.h"

/* The choices that the block's features make likely, as keys. */
static int shortlist(const Encoder *encoder, const BlockContext *context, TargetBlock *target_block,
                     const Breadth *breadth, int32_t *keys) {
    const ClassSet *set = context->set;
    int count = choice_count(set, context->block);
    measure_features(encoder, context, target_block);
    for (int first = 0; first < count; first += set->classes)
        encoder->kernels.hint_keys(keys + first, set, target_block->features[is_transposed(set, context->block, first)],
                                   first);
    return encoder->kernels.keep_lowest(keys, count, breadth->shortlist, key_margin(breadth->shortlist_margin));
}

void search_classes(Encoder *encoder, const BlockContext *context, TargetBlock *target_block, const Breadth *breadth,
                    Decision decision, float fixed, int earlier_choice, Leaf *best) {
    const ClassSet *set = context->set;
    Block block = context->block;
    Odds odds;
    Tail tail;
    selector_odds(&encoder->tile, context, &target_block->analysis, &odds);
    tail.large = 0, tail.small_energy = 0;
    if (set->head < area(block))
        scale_tail(encoder, block, &target_block->residual, scales_of(encoder, block)->tails[is_tall(block)], &tail);
    fixed += target_block->residual.lost * encoder->request.error_bits;

    float heads[MAX_CHOICES][MAX_HEAD], targets[MAX_CODED + 8], bits[MAX_CHOICES];
    int32_t keys[MAX_CHOICES + 1];
    int count = include(keys, shortlist(encoder, context, target_block, breadth, keys), earlier_choice);
    for (int i = 0; i < count; i++) {
        int choice = index_of(keys[i]);
        bits[choice] = choice_bits(&odds, choice);
        keys[i] = key_of(
            (int32_t)(16 * (analyse_choice(encoder, context, target_block, choice, heads[choice]) + bits[choice])),
            choice);
    }
    count = include(keys, keep_lowest(keys, count, breadth->trials, key_margin(breadth->trial_margin)), earlier_choice);

    for (int i = 0; i < count; i++) {
        int choice = index_of(keys[i]), transposed = is_transposed(set, block, choice);
        const uint16_t *scan = scan_of(set, block, class_of(set, choice));
        Levels levels;
        memcpy(targets, heads[choice], set->head * sizeof *targets);
        correct_targets(encoder, context, target_block, choice, targets);
        int seed = predicted_seed(context, &target_block->analysis, choice);
        float cost = fixed + bits[choice] +
                     choose_levels(encoder, block, target_block->residual.emphasis, targets, set->head, &tail, scan,
                                   transposed, seed, &levels);
        if (cost >= best->cost) continue;
        best->cost = cost;
        best->decision = decision, best->decision.choice = (uint8_t)choice;
        best->prediction.slope_code = decision.slope_code, best->prediction.slope = target_block->analysis.slope,
        best->prediction.choice = choice;
        memcpy(best->prediction.reduced, target_block->reduced[transposed], sizeof best->prediction.reduced);
        copy_levels(&best->levels, &levels);
    }
}

void search_predicted(Encoder *encoder, const BlockContext *context, const Breadth *breadth, const Decision *earlier,
                      Leaf *best) {
    TargetBlock flat, sloping;
    int32_t keys[SLOPE_CANDIDATES + 1] = {NO_SLOPE};
    int count = 1;
    float mode = mode_bits(encoder, context->block, PREDICTED);
    prepare_target(encoder, context, 0, &flat);
    if (encoder->plane->guide && breadth->slopes) count = rank_slopes(encoder, context, &flat, breadth->slopes, keys);
    count = include(keys, count, earlier ? earlier->slope_code : NO_CHOICE);
    for (int i = 0; i < count; i++) {
        int code = index_of(keys[i]), slope = slope_of(context, code);
        int earlier_choice = earlier && earlier->slope_code == code ? earlier->choice : NO_CHOICE;
        if (slope) prepare_target(encoder, context, slope, &sloping);
        Decision decision = {.mode = PREDICTED, .slope_code = (uint8_t)code};
        search_classes(encoder, context, slope ? &sloping : &flat, breadth, decision,
                       mode + slope_bits(encoder, context->block, code), earlier_choice, best);
    }
}
