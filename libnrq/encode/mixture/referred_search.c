/* The search for how to mend a referred block. */
#include <math.h>

#include "motion_search.h"
#include "ranking.h"
#include "search.h"

/* One motion, on trial. */
typedef struct {
    Encoder *encoder;
    BlockContext context;
    Decision decision;
    bool changed, is_drawn;
    float levels_gain;
    float bits; /* of the mode and the motion */
    Leaf *best;
} Trial;

static Matrix moved_block(const Encoder *encoder, Block block) {
    return (Matrix){moved_at(&encoder->tile, block.x, block.y), encoder->plane->stride};
}

static float bits_with(const Trial *trial, Mending mending) {
    Encoder *encoder = trial->encoder;
    start_pricing(&encoder->coder);
    code_mending(&encoder->coder, &encoder->tile, encoder->plane, trial->context.block, trial->changed, mending);
    return trial->bits + stop_pricing(&encoder->coder);
}

/* `levels` may be NULL for none. */
static void offer(Trial *trial, Mending mending, float cost, const Levels *levels) {
    Leaf *best = trial->best;
    cost += bits_with(trial, mending);
    if (cost >= best->cost) return;
    best->cost = cost, best->decision = trial->decision, best->decision.mending = mending;
    best->levels.count = 0;
    if (levels) copy_levels(&best->levels, levels);
}

/* Returns whether any coefficient might be worth a level. */
static bool try_without_class(Trial *trial, Mending bare, bool with_levels) {
    Encoder *encoder = trial->encoder;
    Block block = trial->context.block;
    const float *factors = scales_of(encoder, block)->plain[is_tall(block)];
    Base base = referred_base(&encoder->tile, &trial->context, bare);
    Residual residual;
    Tail tail;
    transform_residual(encoder, &trial->context, &base, &residual);
    scale_tail(encoder, block, &residual, factors, &tail);
    float bare_cost = (tail_energy(block, &tail) + residual.beyond) * encoder->request.error_bits;
    offer(trial, bare, bare_cost, NULL);
    if (!with_levels) return false;

    const uint16_t *scan = scan_of(trial->context.set, block, trial->context.set->classes);
    trial->levels_gain = -INFINITY;
    bool is_weak = tail.large < knob(16), is_strong = tail.large >= knob(17);
    for (Mending mending = WEAK_LEVELS + is_strong; tail.large && mending <= (Mending)(STRONG_LEVELS - is_weak); mending++) {
        Levels levels;
        float targets[MAX_CODED + 8];
        float cost = choose_levels(encoder, block, residual.emphasis, targets, 0, &tail, scan, is_tall(block),
                                   referred_seed(encoder->plane, block, mending), &levels);
        offer(trial, mending, cost + residual.lost * encoder->request.error_bits, &levels);
        trial->levels_gain = fmaxf(trial->levels_gain, bare_cost - cost - residual.lost * encoder->request.error_bits);
    }
    return tail.large;
}

static void try_classes(Trial *trial, const Breadth *breadth, const Decision *earlier) {
    TargetBlock target_block;
    Decision decision = trial->decision;
    decision.mending = CLASSED;
    prepare_target(trial->encoder, &trial->context, UNIT_SLOPE, &target_block);
    search_classes(trial->encoder, &trial->context, &target_block, breadth, decision, bits_with(trial, CLASSED),
                   earlier && earlier->mending == CLASSED ? earlier->choice : NO_CHOICE, trial->best);
}

static void try_mendings(Trial *trial, PricedMotion priced, bool with_levels, const Breadth *breadth, const Decision *earlier) {
    enum { NEGLIGIBLE_BITS = 2 };
    Encoder *encoder = trial->encoder;
    BlockContext *context = &trial->context;
    Block block = context->block;
    trial->decision = (Decision){.mode = REFERRED, .motion = priced.motion};
    trial->bits = mode_bits(encoder, block, REFERRED) + priced.bits;
    if (priced.error < NEGLIGIBLE_BITS) {
        offer(trial, AS_IT_IS, priced.error, NULL);
        return;
    }
    fetch_referred(&encoder->tile, encoder->plane, block, priced.motion, true, context);
    bool is_mendable = try_without_class(trial, AS_IT_IS, with_levels);
    float offset = (float)(context->own.mean - context->guide.mean);
    if (knob(7) && offset * offset * (float)area(block) * sample_error_bits(encoder, context) > NEGLIGIBLE_BITS)
        try_without_class(trial, RELIT, false);
    if (!is_mendable) return;
    float without_class = trial->best->cost;
    if (encoder->tile.header.screen_tools && !encoder->plane->guide) {
        trial->decision.mending = TRACED;
        search_palette(encoder, context, trial->decision, bits_with(trial, TRACED), trial->best);
    }
    trial->is_drawn = trial->best->cost < knob(18) * without_class;
    if (!trial->is_drawn && (earlier || trial->levels_gain > knob(21))) try_classes(trial, breadth, earlier);
}

void hold_still(Encoder *encoder) {
    const Tile *tile = &encoder->tile;
    const Plane *plane = encoder->plane, *before = &tile->references->before->planes[plane - tile->planes];
    const uint8_t *unchanged = encoder->request.unchanged;
    float most_error = knob(12) * (plane->tilted ? 4 : 1) * STILL_SIDE * STILL_SIDE * encoder->request.error_bits;
    for (int y = 0; y < round_up(tile->header.height, ROOT); y += STILL_SIDE)
        for (int x = 0; x < round_up(tile->header.width, ROOT); x += STILL_SIDE) {
            BlockContext context;
            context.block = (Block){x, y, STILL_SIDE, STILL_SIDE}, context.step = block_step(tile, plane, context.block);
            if (!*unchanged++ || error_against(encoder, &context, context.block, (Matrix){sample_at(before, x, y), plane->stride}) > most_error) continue;
            for (int row = y; row < y + STILL_SIDE; row++)
                memcpy(encoder->source + row * plane->stride + x, sample_at(before, x, row), STILL_SIDE * sizeof *encoder->source);
        }
}

static bool is_far_better_than_flat(const Encoder *encoder, const BlockContext *context, float error) {
    int16_t flat[ROOT];
    for (int x = 0; x < ROOT; x++) flat[x] = (int16_t)context->own.mean;
    return error < knob(20) * error_against(encoder, context, context->block, (Matrix){flat, 0});
}

bool search_referred(Encoder *encoder, const BlockContext *context, const Breadth *breadth, const Decision *earlier, Leaf *best) {
    Block block = context->block;
    Trial trial;
    trial.encoder = encoder, trial.best = best, trial.changed = trial.is_drawn = false, trial.context.block = block;
    if (encoder->plane->guide) {
        float error = error_against(encoder, context, block, moved_block(encoder, block));
        try_mendings(&trial, (PricedMotion){.error = error}, true, breadth, earlier);
        return is_far_better_than_flat(encoder, context, error);
    }
    MotionCandidates candidates = motion_candidates(&encoder->tile, block);
    MotionChoices choices = search_motion(encoder, context, &candidates, earlier);
    PricedMotion trials[3] = {choices.mended, choices.bare};
    int count = 1 + !same_motion(choices.mended.motion, choices.bare.motion);
    for (int i = 0; i < count; i++) {
        trial.changed = find_motion(&candidates, trials[i].motion) == candidates.count;
        try_mendings(&trial, trials[i], i == 0, breadth, earlier);
    }
    return trial.is_drawn || is_far_better_than_flat(encoder, context, choices.mended.error);
}

float worst_square(const Encoder *encoder, const BlockContext *context, const Leaf *leaf) {
    enum { SIDE = 8 };
    Block block = context->block;
    BlockContext unused;
    fetch_referred(&encoder->tile, encoder->plane, block, leaf->decision.motion, false, &unused);
    float worst = 0;
    for (int y = block.y; y < block.y + block.height; y += SIDE)
        for (int x = block.x; x < block.x + block.width; x += SIDE) {
            Block square = {x, y, min(block.width, SIDE), min(block.height, SIDE)};
            worst = fmaxf(worst, error_against(encoder, context, square, moved_block(encoder, square)));
        }
    return worst;
}
