#include "class_search.h"

#include <math.h>

enum { NO_CHOICE = -1 };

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
static void correct_targets(const Encoder *encoder, const Site *site, const Subject *subject, int choice,
                            float *targets) {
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

/* Orders the `limit` lowest of `keys` first, and returns how many of them are within `margin` of the lowest. */
static int keep_lowest(int32_t *keys, int count, int limit, int32_t margin) {
    int32_t lowest = INT32_MAX, kept[MAX_CHOICES];
    int near = 0;
    for (int i = 0; i < count; i++) lowest = min(lowest, keys[i]);
    for (int i = 0; i < count; i++) kept[near] = keys[i], near += keys[i] - lowest <= margin;
    for (int i = near; i < round_up(near, 4); i++) kept[i] = INT32_MAX;
    for (int i = 0; i < near; i++) {
        int rank = 0;
        for (int j = 0; j < (round_up(near, 4) & ~3); j++) rank += kept[j] < kept[i];
        keys[rank] = kept[i];
    }
    return min(near, limit);
}

/* A key is a cost in 1/16 bit with an index in its low bits, so that no two are equal. */
static int32_t key_of(int32_t cost, int index) { return clamp(cost, -(1 << 23), 1 << 23) * MAX_CHOICES + index; }
static int index_of(int32_t key) { return key & (MAX_CHOICES - 1); }
static int32_t key_margin(float bits) { return (int32_t)(bits * 16) * MAX_CHOICES; }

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

static int include(int32_t *keys, int count, int choice) {
    for (int i = 0; i < count; i++)
        if (index_of(keys[i]) == choice) return count;
    keys[count] = choice;
    return count + (choice != NO_CHOICE);
}

static float slope_bits(Encoder *encoder, Block block, int code) {
    if (!encoder->plane->guide) return 0;
    start_pricing(&encoder->coder);
    code_slope(&encoder->coder, encoder->plane, block, code);
    return stop_pricing(&encoder->coder);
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

/* The slope codes worth trying, as keys. Coding is linear until the quantiser, so what the likeliest class leaves at
 * two slopes tells what it would leave at any. */
static int rank_slopes(Encoder *encoder, const Site *site, const Subject *flat, int limit, int32_t *keys) {
    enum { TRIAL_SLOPE = 32 };
    const Kernels *kernels = encoder->tile.kernels;
    Block block = site->block;
    Subject sloping;
    Odds odds;
    open_subject(encoder, site, TRIAL_SLOPE, &sloping);
    selector_odds(&encoder->tile, site, &flat->view, &odds);
    int likeliest = 0, head = site->set->head;
    for (int i = 1; i < odds.count; i++) likeliest = odds.weights[i] > odds.weights[likeliest] ? i : likeliest;

    float own[MAX_HEAD], guide[MAX_HEAD], cross = 0, energy = 1e-3f;
    analyse_choice(encoder, site, flat, likeliest, own);
    analyse_choice(encoder, site, &sloping, likeliest, guide);
    for (int i = 0; i < head; i++)
        guide[i] = (own[i] - guide[i]) / TRIAL_SLOPE, cross += own[i] * guide[i], energy += guide[i] * guide[i];

    Tail own_tail, sloping_tail;
    float tail_cross[4] = {0}, tail_energy[4] = {0};
    const float *scales = scales_of(encoder, block)->tails[is_tall(block)];
    scale_tail(encoder, block, &flat->residual, scales, &own_tail);
    scale_tail(encoder, block, &sloping.residual, scales, &sloping_tail);
    for (int i = 0; i < coded_area(block); i += 4)
        for (int lane = 0; lane < 4; lane++) {
            float followed = (own_tail.targets[i + lane] - sloping_tail.targets[i + lane]) / TRIAL_SLOPE;
            tail_cross[lane] += own_tail.targets[i + lane] * followed, tail_energy[lane] += followed * followed;
        }
    for (int lane = 1; lane < 4; lane++) tail_cross[0] += tail_cross[lane], tail_energy[0] += tail_energy[lane];

    float ideal = (cross + tail_cross[0]) / (energy + tail_energy[0]);
    int sent = SENT_SLOPES + (ideal < 0);
    while (sent + 2 < SENT_SLOPES + 2 * SLOPE_SIZES &&
           2 * fabsf(ideal) > (float)abs(sent_slope(sent) + sent_slope(sent + 2)))
        sent += 2;
    int codes[] = {NO_SLOPE, BORDER_SLOPE, sent, sent - 2}, count = 3 + (sent - 2 >= SENT_SLOPES);
    for (int i = 0; i < count; i++) {
        float slope = (float)slope_of(site, codes[i]), targets[MAX_HEAD];
        for (int j = 0; j < head; j++) targets[j] = own[j] - slope * guide[j];
        float tail_bits = slope * (slope * tail_energy[0] - 2 * tail_cross[0]) * encoder->request.error_bits;
        float bits = kernels->guess_bits(targets, head) + slope_bits(encoder, block, codes[i]);
        bits += tail_bits < -1e5f ? -1e5f : tail_bits > 1e5f ? 1e5f : tail_bits;
        keys[i] = key_of((int32_t)(16 * bits), codes[i]);
    }
    return keep_lowest(keys, count, limit, key_margin(6));
}

void search_predicted(Encoder *encoder, const Site *site, const Breadth *breadth, const Decision *earlier, Leaf *best) {
    Subject flat, sloping;
    int32_t keys[5] = {NO_SLOPE};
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
