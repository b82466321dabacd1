#include "border.h"

/* How many pixels are decoded from `cell` onwards, up to `limit`. */
static int decoded_run(const Cell *cell, int cell_step, int limit) {
    int run = 0;
    for (; run < limit && cell->done; cell += cell_step) run += CELL;
    return run;
}

/* Lines are short, so these two go eight at a time, and may write that far past the end. */
ALWAYS_INLINE void fill(int16_t *line, int start, int end, int16_t value) {
    const int16_t eight[8] = {value, value, value, value, value, value, value, value};
    for (int i = start; i < end; i += 8) memcpy(line + i, eight, sizeof eight);
}

ALWAYS_INLINE void copy(int16_t *line, const int16_t *from, int count) {
    for (int i = 0; i < count; i += 8) memcpy(line + i, from + i, 8 * sizeof *line);
}

/* `above` and `left` pixels are decoded; past them, a line repeats its last pixel. */
static void gather(const Tile *tile, const Plane *plane, Block block, int above, int left, Border *border) {
    int length = line_length(block), stride = plane->stride;
    const int16_t *corner = sample_at(plane, block.x, block.y);
    int16_t *upper = border->lines, *side = border->lines + 2 * length;
    int upper_end = min(above + 1, length), side_end = min(left + 1, length);

    if (above)
        for (int line = 0; line < 2; line++) {
            const int16_t *row = corner - (line + 1) * stride - 1;
            copy(upper + line * length, row, upper_end);
            if (!left) upper[line * length] = row[1];
            fill(upper + line * length, upper_end, length, row[upper_end - 1]);
        }
    else
        fill(upper, 0, 2 * length, left ? corner[-1] : plane->start);
    if (left) {
        const int16_t *pixel = corner - (above ? stride : 0);
        const int16_t *last = corner + (side_end - 2) * stride;
        fill(side, side_end, length, last[-1]);
        fill(side + length, side_end, length, last[-2]);
        side[0] = pixel[-1], side[length] = pixel[-2];
        pixel = corner;
        for (int i = 1; i < side_end; i++, pixel += stride) side[i] = pixel[-1], side[length + i] = pixel[-2];
    } else {
        fill(side, 0, 2 * length, upper[0]);
    }
    border->mean = tile->kernels.centre_border(border->lines, block.width, block.height);
}

void gather_border(const Tile *tile, const Plane *plane, Block block, bool guided, BlockContext *context) {
    int above = decoded_run(cell_at(plane, block.x, block.y - 1), 1, line_length(block));
    int left = decoded_run(cell_at(plane, block.x - 1, block.y), plane->cell_stride, line_length(block));
    context->block = block;
    context->set = set_of(plane->bank, block);
    context->step = block_step(tile, plane, block);
    gather(tile, plane, block, above, left, &context->own);
    if (guided) gather(tile, plane->guide, block, above, left, &context->guide);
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
    int length = line_length(block);
    analysis->slope = slope;
    if (slope)
        tile->kernels.remove_guide(analysis->lines, context->own.lines, context->guide.lines, slope, 4 * length);
    else
        copy(analysis->lines, context->own.lines, 4 * length);
    copy(analysis->lines + 4 * length, analysis->lines, 2 * length);

    int16_t textures[2][SIDE_FEATURES];
    tile->kernels.side_texture(textures[0], analysis->lines, length, block.width, context->step);
    tile->kernels.side_texture(textures[1], analysis->lines + 2 * length, length, block.height, context->step);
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
    int length = line_length(context->block), shift = 5 + floor_log2(length);
    int32_t sums[MAX_RANK];
    tile->kernels.dot_rows(sums, context->set->reduction, oriented_border(analysis, context->block, transposed),
                           context->set->rank, 4 * length);
    tile->kernels.narrow(reduced, sums, context->set->rank, shift);
}
