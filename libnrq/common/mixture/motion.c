#include "motion.h"

int find_motion(const MotionCandidates *candidates, Motion motion) {
    int rank = 0;
    while (rank < candidates->count && !same_motion(candidates->motions[rank], motion)) rank++;
    return rank;
}

static void add_motion(MotionCandidates *list, Motion motion) {
    if (motion.sources[0].reference && list->count < MOTION_CANDIDATES && find_motion(list, motion) == list->count)
        list->motions[list->count++] = motion;
}

MotionCandidates motion_candidates(const Tile *tile, Block block) {
    const Plane *luma = &tile->planes[0];
    const References *references = tile->references;
    int right = block.x + block.width, bottom = block.y + block.height;
    MotionCandidates list;
    list.count = 0;
    add_motion(&list, motion_at(luma, block.x - 1, bottom - 1));
    add_motion(&list, motion_at(luma, right - 1, block.y - 1));
    add_motion(&list, motion_at(luma, right, block.y - 1));
    add_motion(&list, motion_at(luma, block.x - 1, bottom));
    add_motion(&list, motion_before(references, block.x + block.width / 2, block.y + block.height / 2));
    add_motion(&list, no_motion(1));
    add_motion(&list, motion_at(luma, block.x - 1, block.y - 1));
    for (int i = 0; i < RECENT_MOTIONS; i++) add_motion(&list, luma->recent.motions[i]);
    for (int i = 2; i <= references->count; i++) add_motion(&list, no_motion(i));
    return list;
}

Vector expected_vector(const References *references, Motion candidate, int reference) {
    Source first = candidate.sources[0];
    for (int i = 0; i < 2; i++)
        if (candidate.sources[i].reference == reference) return candidate.sources[i].vector;
    int its_age = references->list[first.reference - 1].age, age = references->list[reference - 1].age;
    if (!its_age) return (Vector){0, 0};
    return (Vector){saturate(first.vector.x * age / its_age), saturate(first.vector.y * age / its_age)};
}

/* `unit` is 4 for whole pixels, and otherwise 1. */
static int16_t code_coordinate(Coder *coder, BitModel *models, int unit, int expected, int value) {
    expected = (expected + unit / 2) & -unit;
    int difference = (value - expected) / unit, size = code_number(coder, models, abs(difference));
    return saturate(expected + unit * (size && code_bits(coder, 1, difference < 0) ? -size : size));
}

static Source code_source(Coder *coder, const References *references, Motion candidate, bool is_second, Source source) {
    ReferenceFlags *flags = &coder->reference_flags;
    source.reference =
        (int16_t)(1 + code_unary(coder, flags->reference[is_second], references->count - 1, source.reference - 1));
    Vector expected = expected_vector(references, candidate, source.reference);
    bool whole = code_flag(coder, &flags->whole[!((expected.x | expected.y) & 3)], is_whole(source));
    int unit = whole ? 4 : 1;
    source.vector.y = code_coordinate(coder, flags->difference[whole][0], unit, expected.y, source.vector.y);
    bool is_level = abs(source.vector.y - expected.y) < unit;
    source.vector.x = code_coordinate(coder, flags->difference[whole][1 + is_level], unit, expected.x, source.vector.x);
    return source;
}

/* The encoder's choice of a candidate to start from. */
static int nearest_candidate(const References *references, const MotionCandidates *candidates, Source source) {
    int best = 0, least = INT32_MAX;
    for (int rank = 0; rank < candidates->count; rank++) {
        Vector expected = expected_vector(references, candidates->motions[rank], source.reference);
        int bits =
            rank + 2 * (bit_length(abs(source.vector.x - expected.x)) + bit_length(abs(source.vector.y - expected.y)));
        if (bits < least) least = bits, best = rank;
    }
    return best;
}

Motion code_motion(Coder *coder, const References *references, const MotionCandidates *candidates, Block block,
                   Motion motion) {
    ReferenceFlags *flags = &coder->reference_flags;
    int rank = find_motion(candidates, motion);
    bool changed = rank == candidates->count;
    if (changed && motion.sources[0].reference) rank = nearest_candidate(references, candidates, motion.sources[0]);
    rank = code_unary(coder, flags->rank, candidates->count - 1, rank);
    Motion candidate = candidates->motions[rank];
    if (!code_flag(coder, &flags->changed[size_class(block)][rank > 0], changed)) return candidate;

    motion.sources[0] = code_source(coder, references, candidate, false, motion.sources[0]);
    if (!code_flag(coder, &flags->paired, is_paired(motion))) return (Motion){{motion.sources[0]}};
    candidate.sources[0] = motion.sources[0];
    motion.sources[1] = code_source(coder, references, candidate, true, motion.sources[1]);
    return motion;
}

Mending code_mending(Coder *coder, const Tile *tile, const Plane *plane, Block block, bool changed, Mending mending) {
    ReferenceFlags *flags = &coder->reference_flags;
    const Cell *left = left_cell(plane, block), *upper = upper_cell(plane, block);
    int size = size_class(block), active = (left->activity > 0) + (upper->activity > 0), unrest = changed;
    if (plane->guide) unrest = (guide_cell(plane, block)->mode != KEPT) + (guide_cell(plane, block)->activity > 0);
    if (!code_flag(coder, &flags->mended[size][active][unrest], mending > RELIT))
        return code_flag(coder, &flags->relit[(left->mode == KEPT) + (upper->mode == KEPT)], mending == RELIT)
                   ? RELIT
                   : AS_IT_IS;
    if (tile->header.screen_tools && !plane->guide && code_flag(coder, &flags->traced[size], mending == TRACED))
        return TRACED;
    int classes = (left->signature > 0) + (upper->signature > 0);
    if (code_flag(coder, &flags->classed[size][classes], mending == CLASSED)) return CLASSED;
    return code_flag(coder, &flags->strong[size][active > 1], mending == STRONG_LEVELS) ? STRONG_LEVELS : WEAK_LEVELS;
}

void remember_motion(Plane *plane, Block block, Motion motion) {
    Motion *recent = plane->recent.motions;
    int place = 0;
    while (place < RECENT_MOTIONS - 1 && !same_motion(recent[place], motion)) place++;
    memmove(recent + 1, recent, place * sizeof *recent);
    recent[0] = plane->motions[cell_index(plane, block.x, block.y)] = motion;
}
