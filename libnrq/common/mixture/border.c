#include "border.h"

/* How many pixels are decoded from `owner` onwards, up to `limit`. If any are, so are those along the block's `side`.
 */
static int decoded_run(const int32_t *owner, int cell_step, int side, int limit) {
    if (!*owner) return 0;
    int run = side / CELL * CELL;
    for (owner += side / CELL * cell_step; run < limit && *owner; owner += cell_step) run += CELL;
    return run;
}

ALWAYS_INLINE Surroundings surroundings_of(const Tile *tile, const Plane *plane, Block block) {
    const int32_t *owner = plane->owners + cell_index(plane, block.x, block.y);
    return (Surroundings){
        .corner = sample_at(plane, block.x, block.y),
        .stride = plane->stride,
        .width = block.width,
        .height = block.height,
        .above = decoded_run(owner - plane->cell_stride, 1, min(block.width, tile->header.width - block.x),
                             line_length(block)),
        .left = decoded_run(owner - 1, plane->cell_stride, min(block.height, tile->header.height - block.y),
                            line_length(block)),
        .start = plane->start,
    };
}

ALWAYS_INLINE void gather_own(const Tile *tile, const Plane *plane, Block block, const Surroundings *surroundings,
                              BlockContext *context) {
    context->block = block;
    context->set = set_of(plane->bank, block);
    context->step = block_step(tile, plane, block);
    context->own.mean = tile->kernels.gather_lines(context->own.lines, surroundings);
}

void gather_border(const Tile *tile, const Plane *plane, Block block, bool guided, BlockContext *context) {
    Surroundings surroundings = surroundings_of(tile, plane, block);
    gather_own(tile, plane, block, &surroundings, context);
    if (!guided) return;
    surroundings.corner = context->guide_block = sample_at(plane->guide, block.x, block.y);
    surroundings.start = plane->guide->start;
    context->guide.mean = tile->kernels.gather_lines(context->guide.lines, &surroundings);
}

void gather_referred_border(const Tile *tile, const Plane *plane, Block block, const int16_t *moved,
                            BlockContext *context) {
    Surroundings surroundings = surroundings_of(tile, plane, block);
    surroundings.above = min(surroundings.above, block.width), surroundings.left = min(surroundings.left, block.height);
    gather_own(tile, plane, block, &surroundings, context);
    surroundings.corner = context->guide_block = moved;
    context->guide.mean = tile->kernels.gather_lines(context->guide.lines, &surroundings);
}

int border_slope(const BlockContext *context) {
    int length = line_length(context->block);
    int64_t cross = 0, energy = 256 * length;
    for (int side = 0; side < 2; side++) {
        const int16_t *own = context->own.lines + 2 * side * length, *guide = context->guide.lines + 2 * side * length;
        int count = side ? context->block.height : context->block.width;
        for (int i = 0; i <= count; i++) cross += own[i] * guide[i], energy += guide[i] * guide[i];
    }
    int64_t size = (64 * llabs(cross) + energy / 2) / energy;
    return (cross < 0 ? -1 : 1) * (int)(size < SLOPE_LIMIT ? size : SLOPE_LIMIT);
}

/* A neighbour's class as it is seen from one orientation, with its last entry replaced by what that block spent. */
static void describe(const Bank *bank, const Cell *cell, bool transposed, int16_t *features) {
    int row = cell->signature ? ((cell->signature - 1) ^ transposed) + 1 : 0;
    memcpy(features, bank->signatures + row * SIGNATURE, SIGNATURE * sizeof *features);
    features[SIGNATURE - 1] = cell->activity;
}

void analyse_border(const Tile *tile, const Plane *plane, const BlockContext *context, int slope,
                    BorderAnalysis *analysis) {
    Block block = context->block;
    analysis->slope = slope, analysis->lines = slope ? analysis->sloped : context->own.lines;
    if (slope)
        tile->kernels.remove_guide(analysis->sloped, context->own.lines, context->guide.lines, slope,
                                   line_length(block));

    int16_t textures[2][SIDE_FEATURES];
    tile->kernels.measure_textures(textures[0], analysis->lines, block.width, block.height, context->step);
    const Cell *neighbours[2] = {upper_cell(plane, block), left_cell(plane, block)};
    const Cell *third = plane->guide ? guide_cell(plane, block) : cell_at(plane, block.x - 1, block.y - 1);

    for (int transposed = is_tall(block); transposed <= (block.height >= block.width); transposed++) {
        int16_t *features = analysis->features[transposed];
        for (int side = 0; side < 2; side++) {
            memcpy(features + side * SIDE_FEATURES, textures[side ^ transposed], sizeof textures[0]);
            describe(plane->bank, neighbours[side ^ transposed], transposed, features + (1 + side) * SIGNATURE);
        }
        describe(&tile->model->luma, third, transposed, features + 3 * SIGNATURE);
    }
}

void reduce_border(const Tile *tile, const BlockContext *context, const BorderAnalysis *analysis, bool transposed,
                   int16_t *reduced) {
    const int16_t *lines = oriented_border(analysis, context->block, transposed);
    tile->kernels.reduce(reduced, context->set, lines, line_length(context->block));
}
