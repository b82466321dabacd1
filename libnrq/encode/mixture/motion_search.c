#include "motion_search.h"

#include <math.h>

enum { VECTOR_BITS = 8 }; /* about the least that a new one takes */
enum { MAX_LEADS = 48, LONGEST_WALK = 8 };

/* A start that costs up to so many times the best may yet overtake it. */
static const float WORTH_A_WALK = 1.5f, WORTH_REFINING = 1.3f, WORTH_PAIRING = 1.2f;

typedef struct {
    Encoder *encoder;
    const MotionCandidates *candidates;
    Block block;
    int shift;
    float error_bits; /* of one unit of what the kernel returns */
    MotionChoices best;
    float least_mended;
} Search;

static int error_shift(int step) { return clamp(step / 64 - 5, 0, 4); }

static float unit_error_bits(const Encoder *encoder, const BlockContext *context) {
    return sample_error_bits(encoder, context) * (float)(1 << 2 * error_shift(context->step));
}

static Matrix source_block(const Encoder *encoder, Block block) {
    return (Matrix){source_at(encoder, block.x, block.y), encoder->plane->stride};
}

float error_against(const Encoder *encoder, const BlockContext *context, Block block, Matrix other) {
    uint32_t sum = encoder->kernels.squared_error(source_block(encoder, block), other, block.width, block.height,
                                                  error_shift(context->step));
    return (float)sum * unit_error_bits(encoder, context);
}

/* Levels turn a large error into its logarithm. */
static float mended_cost(Block block, float error) {
    static const float LN_2 = 0.693f;
    float knee = (float)area(block) / 5;
    return knee * LN_2 * (float)log2_q23(1 + error / knee) / (1 << 23);
}

static float motion_error(const Search *search, Motion motion) {
    const Tile *tile = &search->encoder->tile;
    Block block = search->block;
    int16_t fetched[MAX_AREA];
    Matrix pixels = view_motion(tile, 0, block, motion, fetched);
    return (float)search->encoder->kernels.squared_error(source_block(search->encoder, block), pixels, block.width,
                                                         block.height, search->shift) *
           search->error_bits;
}

/* Returns the cost with levels, or infinity if it is plain that it is of no use. */
static float try_motion(Search *search, Motion motion, float bound) {
    PricedMotion tried = {motion, 0, motion_error(search, motion)};
    float cost = mended_cost(search->block, tried.error);
    MotionChoices *best = &search->best;
    if (cost >= bound && tried.error >= best->bare.bits + best->bare.error) return INFINITY;
    Coder *coder = &search->encoder->coder;
    start_pricing(coder);
    Motion coded = code_motion(coder, search->encoder->tile.references, search->candidates, search->block, motion);
    cost += tried.bits = stop_pricing(coder);
    if (!same_motion(coded, motion)) return INFINITY; /* too far from any candidate for the syntax */
    if (tried.bits + tried.error < best->bare.bits + best->bare.error) best->bare = tried;
    if (cost < search->least_mended) best->mended = tried, search->least_mended = cost;
    return cost;
}

/* A motion and its cost, on their way down. */
typedef struct {
    Motion motion;
    float cost;
} Walker;

static bool step_to(Search *search, Walker *walker, Motion motion) {
    float cost = try_motion(search, motion, walker->cost);
    if (cost >= walker->cost) return false;
    *walker = (Walker){motion, cost};
    return true;
}

/* Moves one source by `stride` quarters at a time, across or down, while that pays. */
static void walk(Search *search, Walker *walker, int index, int stride, int most_steps) {
    static const int8_t WAYS[4][2] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};
    for (int way = 0, failed = 0, steps = 0; failed < 4 && steps < most_steps;) {
        Motion motion = walker->motion;
        Vector *vector = &motion.sources[index].vector;
        *vector = (Vector){saturate(vector->x + stride * WAYS[way][0]), saturate(vector->y + stride * WAYS[way][1])};
        bool moved = step_to(search, walker, motion);
        steps += moved, failed = moved ? 0 : failed + 1;
        if (!moved) way = (way + 1) % 4;
    }
}

static void refine(Search *search, Walker *walker, int index) {
    walk(search, walker, index, 2, 2);
    walk(search, walker, index, 1, 3);
}

/* Pairs the best source with the same place in each other frame. */
static void try_pairs(Search *search, Walker single) {
    const References *references = search->encoder->tile.references;
    Walker pair = {single.motion, INFINITY};
    for (int reference = 1; reference <= references->count; reference++) {
        if (search->encoder->leads->references[reference - 1].is_repeat ||
            reference == single.motion.sources[0].reference)
            continue;
        Motion motion = single.motion;
        motion.sources[1] = (Source){expected_vector(references, single.motion, reference), (int16_t)reference};
        step_to(search, &pair, motion);
    }
    if (pair.cost > WORTH_PAIRING * single.cost + VECTOR_BITS) return;
    walk(search, &pair, 1, 4, 4);
    refine(search, &pair, 1);
    walk(search, &pair, 0, 1, 2);
}

static void search_widely(Search *search) {
    const Encoder *encoder = search->encoder;
    const Motion *larger = encoder->leads->by_size + size_class(search->block);
    for (; larger < encoder->leads->by_size + SIZE_CLASSES; larger++)
        if (larger->sources[0].reference && is_changed(search->candidates, *larger))
            try_motion(search, *larger, search->least_mended);
    if (search->least_mended < VECTOR_BITS) return;

    Source leads[MAX_LEADS];
    Walker walker = {search->best.mended.motion, search->least_mended};
    if (is_paired(walker.motion))
        walker.cost = INFINITY, step_to(search, &walker, (Motion){{walker.motion.sources[0]}});
    Walker whole = {walker.motion, INFINITY};
    for (int i = 0, count = list_leads(encoder->leads, &encoder->tile, search->block, leads, MAX_LEADS); i < count; i++)
        step_to(search, &whole, (Motion){{leads[i]}});
    if (whole.cost < WORTH_A_WALK * walker.cost) walk(search, &whole, 0, 4, LONGEST_WALK);
    if (!encoder->effort->fine_motion || search->best.mended.error < VECTOR_BITS / 2) return;
    if (whole.cost < WORTH_REFINING * walker.cost) refine(search, &whole, 0);
    if (!same_motion(whole.motion, walker.motion) && walker.cost < WORTH_REFINING * whole.cost)
        refine(search, &walker, 0);
    if (encoder->effort->fine_motion > 1) try_pairs(search, whole.cost < walker.cost ? whole : walker);
}

MotionChoices search_motion(Encoder *encoder, const BlockContext *context, const MotionCandidates *candidates,
                            const Decision *earlier) {
    PricedMotion none = {.error = INFINITY};
    Search search = {
        .encoder = encoder,
        .candidates = candidates,
        .block = context->block,
        .shift = error_shift(context->step),
        .error_bits = unit_error_bits(encoder, context),
        .best = {none, none},
        .least_mended = INFINITY,
    };
    if (is_held(encoder, search.block)) {
        try_motion(&search, no_motion(1), INFINITY);
        return search.best;
    }
    for (int rank = 0; rank < candidates->count && search.least_mended > 1; rank++)
        try_motion(&search, candidates->motions[rank], search.least_mended);
    if (earlier && earlier->mode == REFERRED) try_motion(&search, earlier->motion, search.least_mended);
    if (earlier) return search.best;
    search_widely(&search);
    encoder->leads->by_size[size_class(search.block)] = search.best.mended.motion;
    return search.best;
}
