/* The search for a block to copy. */
#include <math.h>

#include "common/mixture/vectors.h"
#include "search.h"

enum { MAX_VECTORS = 64 };

static int gather_vectors(const Encoder *encoder, Block block, const Candidates *cheap, const Decision *earlier,
                          Vector *vectors) {
    const Matches *matches = encoder->matches;
    int count = cheap->count, left = block.x % ROOT, top = block.y % ROOT;
    memcpy(vectors, cheap->vectors, sizeof cheap->vectors);
    if (earlier) count = add_vector(vectors, count, earlier->vector);
    count = add_vector(vectors, count, (Vector){(int16_t)-block.width, 0});
    count = add_vector(vectors, count, (Vector){0, (int16_t)-block.height});
    for (int rank = 0; rank < PROBE_MATCHES; rank++)
        for (int y = top; y < top + block.height; y += PROBE)
            for (int x = left; x < left + block.width && count < MAX_VECTORS; x += PROBE)
                count = add_vector(vectors, count, matches->by_probe[y / PROBE][x / PROBE][rank]);
    for (int rank = 0; rank < CELL_MATCHES && area(block) <= 2 * PROBE * PROBE; rank++)
        for (int y = top; y < top + block.height; y += CELL)
            for (int x = left; x < left + block.width && count < MAX_VECTORS; x += CELL)
                count = add_vector(vectors, count, matches->by_cell[y / CELL][x / CELL][rank]);
    return count;
}

/* Stops early at `limit`. */
static float squared_error(const Encoder *encoder, Block block, Vector vector, float limit) {
    float total = 0;
    for (int y = block.y; y < block.y + block.height && total < limit; y++) {
        const int16_t *source = source_at(encoder, block.x, y),
                      *copy = sample_at(encoder->plane, block.x + vector.x, y + vector.y);
        uint32_t row = 0;
        for (int x = 0; x < block.width; x++)
            row += (uint32_t)((int16_t)(source[x] - copy[x]) * (int16_t)(source[x] - copy[x]));
        total += (float)row;
    }
    return total;
}

static float vector_bits(Encoder *encoder, const Candidates *cheap, Vector vector) {
    start_pricing(&encoder->coder);
    code_vector(&encoder->coder, cheap, vector);
    return stop_pricing(&encoder->coder);
}

static void offer(Leaf *best, float cost, Vector vector, const Levels *levels) {
    if (cost >= best->cost) return;
    best->cost = cost, best->decision = (Decision){.mode = COPIED, .vector = vector};
    copy_levels(&best->levels, levels);
}

void search_copied(Encoder *encoder, const BlockContext *context, const Decision *earlier, Leaf *best) {
    static const float MENDABLE = 6; /* levels seldom bring a copy's cost down by more than this factor */
    const Plane *plane = encoder->plane;
    Block block = context->block;
    Candidates cheap = vector_candidates(plane, block);
    Vector vectors[MAX_VECTORS], vector = {0, 0};
    float error_bits = sample_error_bits(encoder, context), least = MENDABLE * best->cost, bits = 0;
    for (int i = 0, count = gather_vectors(encoder, block, &cheap, earlier, vectors); i < count; i++) {
        if (!may_copy(&encoder->tile, plane, block, vectors[i])) continue;
        float cost = squared_error(encoder, block, vectors[i], least / error_bits) * error_bits;
        if (cost >= least) continue;
        float its_bits = vector_bits(encoder, &cheap, vectors[i]);
        if (cost + its_bits < least) least = cost + its_bits, bits = its_bits, vector = vectors[i];
    }
    if (same_vector(vector, (Vector){0, 0})) return;

    Tail tail;
    Levels levels;
    float targets[MAX_CODED + 8], fixed = mode_bits(encoder, block, COPIED);
    const uint16_t *scan = scan_of(context->set, block, context->set->classes);
    int seed = copied_seed(plane, block);
    tail.large = 0, tail.small_energy = 0;
    offer(best,
          fixed + least + choose_levels(encoder, block, (Emphasis){0}, targets, 0, &tail, scan, false, seed, &levels),
          vector, &levels);
    if (least - bits < 8) return;

    Residual residual;
    Base base = copy_base(sample_at(plane, block.x + vector.x, block.y + vector.y), plane->stride);
    transform_residual(encoder, context, &base, &residual);
    scale_tail(encoder, block, &residual, scales_of(encoder, block)->plain[is_tall(block)], &tail);
    float cost =
        choose_levels(encoder, block, residual.emphasis, targets, 0, &tail, scan, is_tall(block), seed, &levels);
    offer(best, fixed + bits + cost + residual.lost * encoder->request.error_bits, vector, &levels);
}
