/* The search for how to mend a referred block. */
#include <math.h>

#include "motion_search.h"
#include "ranking.h"
#include "search.h"

enum {
    NEGLIGIBLE_BITS = 2,
    UNBEATABLE_BITS = 6,
    CALM_SIDE = 8,
    CALM_BITS = 16,    /* the most that any square of a calm block is off */
    FEW_TARGETS = 3,   /* with fewer, only the weak seed is tried */
    MANY_TARGETS = 12, /* and with so many, only the strong */
};

static const float CLEAR_WIN = 0.85f;  /* of a palette over levels */
static const float FAR_BETTER = 0.04f; /* in squared error, than a flat block */

/* One motion, on trial. */
typedef struct {
    Encoder *encoder;
    const Breadth *breadth;
    const Decision *earlier;
    Leaf *best;
    BlockContext context;
    Decision decision;
    float bits; /* of the mode and the motion */
    bool changed, is_drawn;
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

/* Returns the cost of the block's error. */
static float try_bare(Trial *trial, Mending mending, Residual *residual, Tail *tail) {
    Encoder *encoder = trial->encoder;
    Block block = trial->context.block;
    Base base = referred_base(&encoder->tile, &trial->context, mending);
    transform_residual(encoder, &trial->context, &base, residual);
    scale_tail(encoder, block, residual, scales_of(encoder, block)->plain[is_tall(block)], tail);
    float cost = (tail_energy(block, tail) + residual->beyond) * encoder->request.error_bits;
    offer(trial, mending, cost, NULL);
    return cost;
}

static void try_relighting(Trial *trial) {
    const BlockContext *context = &trial->context;
    float offset = (float)(context->own.mean - context->guide.mean);
    if (offset * offset * (float)area(context->block) * sample_error_bits(trial->encoder, context) < NEGLIGIBLE_BITS)
        return;
    Residual residual;
    Tail tail;
    try_bare(trial, RELIT, &residual, &tail);
}

/* Returns the cost of the levels and their error. */
static float try_levels(Trial *trial, Mending mending, const Residual *residual, const Tail *tail) {
    Encoder *encoder = trial->encoder;
    Block block = trial->context.block;
    const uint16_t *scan = scan_of(trial->context.set, block, trial->context.set->classes);
    Levels levels;
    float targets[MAX_CODED + 8], cost = residual->lost * encoder->request.error_bits;
    cost += choose_levels(encoder, block, residual->emphasis, targets, 0, tail, scan, is_tall(block),
                          referred_seed(mending), &levels);
    offer(trial, mending, cost, &levels);
    return cost;
}

static void try_tracing(Trial *trial) {
    float before = trial->best->cost;
    trial->decision.mending = TRACED;
    search_palette(trial->encoder, &trial->context, trial->decision, bits_with(trial, TRACED), trial->best);
    trial->is_drawn = trial->best->cost < CLEAR_WIN * before;
}

static void try_classes(Trial *trial) {
    const Decision *earlier = trial->earlier;
    TargetBlock target_block;
    trial->decision.mending = CLASSED;
    prepare_target(trial->encoder, &trial->context, UNIT_SLOPE, &target_block);
    search_classes(trial->encoder, &trial->context, &target_block, trial->breadth, trial->decision,
                   bits_with(trial, CLASSED), earlier && earlier->mending == CLASSED ? earlier->choice : NO_CHOICE,
                   trial->best);
}

static void try_mendings(Trial *trial, PricedMotion priced, bool with_levels) {
    Encoder *encoder = trial->encoder;
    Block block = trial->context.block;
    trial->decision = (Decision){.mode = REFERRED, .motion = priced.motion};
    trial->bits = mode_bits(encoder, block, REFERRED) + priced.bits;
    if (priced.error < NEGLIGIBLE_BITS) {
        offer(trial, AS_IT_IS, priced.error, NULL);
        return;
    }
    Residual residual;
    Tail tail;
    fetch_referred(&encoder->tile, encoder->plane, block, priced.motion, true, &trial->context);
    float bare = try_bare(trial, AS_IT_IS, &residual, &tail), mended = INFINITY;
    try_relighting(trial);
    if (!with_levels || !tail.large) return;
    if (tail.large < MANY_TARGETS) mended = try_levels(trial, WEAK_LEVELS, &residual, &tail);
    if (tail.large >= FEW_TARGETS) mended = fminf(mended, try_levels(trial, STRONG_LEVELS, &residual, &tail));
    if (encoder->tile.header.screen_tools && !encoder->plane->guide) try_tracing(trial);
    if (!trial->is_drawn && (trial->earlier || mended < bare)) try_classes(trial);
}

/* Returns the least error that a motion leaves. */
static float try_motions(Trial *trial, const BlockContext *context) {
    MotionCandidates candidates = motion_candidates(&trial->encoder->tile, context->block);
    MotionChoices choices = search_motion(trial->encoder, context, &candidates, trial->earlier);
    trial->changed = is_changed(&candidates, choices.mended.motion);
    try_mendings(trial, choices.mended, true);
    trial->changed = is_changed(&candidates, choices.bare.motion);
    if (!same_motion(choices.mended.motion, choices.bare.motion)) try_mendings(trial, choices.bare, false);
    return choices.bare.error;
}

static bool is_calm(const Encoder *encoder, const BlockContext *context, Motion motion) {
    Block block = context->block;
    BlockContext unused;
    fetch_referred(&encoder->tile, encoder->plane, block, motion, false, &unused);
    for (int y = block.y; y < block.y + block.height; y += CALM_SIDE)
        for (int x = block.x; x < block.x + block.width; x += CALM_SIDE) {
            Block square = {x, y, min(block.width, CALM_SIDE), min(block.height, CALM_SIDE)};
            if (error_against(encoder, context, square, moved_block(encoder, square)) >= CALM_BITS) return false;
        }
    return true;
}

static float flat_error(const Encoder *encoder, const BlockContext *context) {
    int16_t row[ROOT];
    for (int x = 0; x < ROOT; x++) row[x] = (int16_t)context->own.mean;
    return error_against(encoder, context, context->block, (Matrix){row, 0});
}

Rivals search_referred(Encoder *encoder, const BlockContext *context, const Breadth *breadth, const Decision *earlier,
                       Leaf *best) {
    Trial trial;
    trial.encoder = encoder, trial.breadth = breadth, trial.earlier = earlier, trial.best = best;
    trial.context.block = context->block, trial.changed = trial.is_drawn = false;
    float error;
    if (encoder->plane->guide) {
        error = error_against(encoder, context, context->block, moved_block(encoder, context->block));
        try_mendings(&trial, (PricedMotion){.error = error}, true);
    } else {
        error = try_motions(&trial, context);
    }
    best->is_calm = !error && is_held(encoder, context->block);
    if (earlier || best->is_calm || best->cost < UNBEATABLE_BITS) return NO_RIVAL;
    best->is_calm = best->decision.mending == AS_IT_IS && is_calm(encoder, context, best->decision.motion);
    if (best->is_calm) return NO_RIVAL;
    return trial.is_drawn || error < FAR_BETTER * flat_error(encoder, context) ? SCREEN_MODES : ALL_MODES;
}
