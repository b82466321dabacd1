#include "class_search.h"

#include "ranking.h"
#include "slope_search.h"

/* The choices that the block's looks make likely, as keys. */
static int shortlist(const Encoder *encoder, const Site *site, Subject *subject, const Breadth *breadth,
                     int32_t *keys) {
    const ClassSet *set = site->set;
    int count = choice_count(set, site->block);
    measure_looks(encoder, site, subject);
    for (int first = 0; first < count; first += set->classes) {
        const int16_t *looks = subject->looks[is_transposed(set, site->block, first)];
        encoder->tile.kernels->dot_rows(keys + first, set->hint, looks, set->classes, FEATURES + LOOKS);
        for (int i = 0; i < set->classes; i++)
            keys[first + i] = key_of(-(keys[first + i] >> 5) - set->hint_bias[i], first + i);
    }
    return keep_lowest(keys, count, breadth->shortlist, key_margin(breadth->shortlist_margin));
}

static void search_classes(Encoder *encoder, const Site *site, Subject *subject, const Breadth *breadth, int slope_code,
                           int earlier_choice, Leaf *best) {
    const ClassSet *set = site->set;
    Block block = site->block;
    Odds odds;
    Tail tail;
    selector_odds(&encoder->tile, site, &subject->view, &odds);
    scale_tail(encoder, block, &subject->residual, scales_of(encoder, block)->tails[is_tall(block)], &tail);
    float fixed = slope_bits(encoder, block, slope_code) + subject->residual.lost * encoder->request.error_bits;

    float heads[MAX_CHOICES][MAX_HEAD], targets[MAX_CODED + 8], bits[MAX_CHOICES];
    int32_t keys[MAX_CHOICES + 1];
    int count = include(keys, shortlist(encoder, site, subject, breadth, keys), earlier_choice);
    for (int i = 0; i < count; i++) {
        int choice = index_of(keys[i]);
        bits[choice] = choice_bits(&odds, choice);
        keys[i] = key_of((int32_t)(16 * (analyse_choice(encoder, site, subject, choice, heads[choice]) + bits[choice])),
                         choice);
    }
    count = include(keys, keep_lowest(keys, count, breadth->trials, key_margin(breadth->trial_margin)), earlier_choice);

    for (int i = 0; i < count; i++) {
        int choice = index_of(keys[i]), transposed = is_transposed(set, block, choice);
        const uint16_t *scan = scan_of(set, block, class_of(set, choice));
        Levels levels;
        memcpy(targets, heads[choice], set->head * sizeof *targets);
        correct_targets(encoder, site, subject, choice, targets);
        int seed = predicted_seed(site, &subject->view, choice);
        float cost = fixed + bits[choice] +
                     choose_levels(encoder, block, targets, set->head, &tail, scan, transposed, seed, &levels);
        if (cost >= best->cost) continue;
        best->cost = cost;
        best->decision = (Decision){.mode = PREDICTED, .choice = (uint8_t)choice, .slope_code = (uint8_t)slope_code};
        best->prediction.slope_code = slope_code, best->prediction.slope = subject->view.slope,
        best->prediction.choice = choice;
        memcpy(best->prediction.reduced, subject->reduced[transposed], sizeof best->prediction.reduced);
        copy_levels(&best->levels, &levels);
    }
}

void search_predicted(Encoder *encoder, const Site *site, const Breadth *breadth, const Decision *earlier, Leaf *best) {
    Subject flat, sloping;
    int32_t keys[SLOPE_CANDIDATES + 1] = {NO_SLOPE};
    int count = 1;
    open_subject(encoder, site, 0, &flat);
    if (encoder->plane->guide && breadth->slopes) count = rank_slopes(encoder, site, &flat, breadth->slopes, keys);
    count = include(keys, count, earlier ? earlier->slope_code : NO_CHOICE);
    for (int i = 0; i < count; i++) {
        int code = index_of(keys[i]), slope = slope_of(site, code);
        int earlier_choice = earlier && earlier->slope_code == code ? earlier->choice : NO_CHOICE;
        if (slope) open_subject(encoder, site, slope, &sloping);
        search_classes(encoder, site, slope ? &sloping : &flat, breadth, code, earlier_choice, best);
    }
}
