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
        fill(upper, 0, 2 * length, left ? corner[-1] : 0);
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
    border->mean = tile->kernels->centre_border(border->lines, block.width, block.height);
}

void open_site(const Tile *tile, const Plane *plane, Block block, bool guided, Site *site) {
    int above = decoded_run(cell_at(plane, block.x, block.y - 1), 1, line_length(block));
    int left = decoded_run(cell_at(plane, block.x - 1, block.y), plane->cell_stride, line_length(block));
    site->block = block;
    site->set = set_of(plane->bank, block);
    site->step = block_step(tile, plane, block);
    gather(tile, plane, block, above, left, &site->own);
    if (guided) gather(tile, plane->guide, block, above, left, &site->guide);
}

int border_slope(const Site *site) {
    int length = line_length(site->block);
    int64_t cross = 0, energy = 256 * length;
    for (int side = 0; side < 2; side++) {
        const int16_t *own = site->own.lines + 2 * side * length, *guide = site->guide.lines + 2 * side * length;
        int count = side ? site->block.height : site->block.width;
        for (int i = 0; i <= count; i++) cross += own[i] * guide[i], energy += guide[i] * guide[i];
    }
    int64_t size = (64 * llabs(cross) + energy / 2) / energy;
    return (cross < 0 ? -1 : 1) * (int)(size < SLOPE_LIMIT ? size : SLOPE_LIMIT);
}

/* A neighbour's class as it looks from one orientation, with its last entry replaced by what that block spent. */
static void describe(const Bank *bank, const Cell *cell, bool transposed, int16_t *features) {
    int row = cell->signature ? ((cell->signature - 1) ^ transposed) + 1 : 0;
    memcpy(features, bank->signatures + row * SIGNATURE, SIGNATURE * sizeof *features);
    features[SIGNATURE - 1] = cell->activity;
}

void open_view(const Tile *tile, const Plane *plane, const Site *site, int slope, View *view) {
    Block block = site->block;
    int length = line_length(block);
    view->slope = slope;
    if (slope)
        tile->kernels->remove_guide(view->lines, site->own.lines, site->guide.lines, slope, 4 * length);
    else
        copy(view->lines, site->own.lines, 4 * length);
    copy(view->lines + 4 * length, view->lines, 2 * length);

    int16_t textures[2][SIDE_FEATURES];
    tile->kernels->side_texture(textures[0], view->lines, length, block.width, site->step);
    tile->kernels->side_texture(textures[1], view->lines + 2 * length, length, block.height, site->step);
    const Cell *neighbours[2] = {upper_cell(plane, block), left_cell(plane, block)};
    const Cell *third = plane->guide ? guide_cell(plane, block) : cell_at(plane, block.x - 1, block.y - 1);

    for (int transposed = is_tall(block); transposed <= (block.height >= block.width); transposed++) {
        int16_t *features = view->features[transposed];
        for (int side = 0; side < 2; side++) {
            memcpy(features + side * SIDE_FEATURES, textures[side ^ transposed], sizeof textures[0]);
            describe(plane->bank, neighbours[side ^ transposed], transposed, features + (1 + side) * SIGNATURE);
        }
        describe(&tile->model->luma, third, transposed, features + 3 * SIGNATURE);
    }
}

void reduce_border(const Tile *tile, const Site *site, const View *view, bool transposed, int16_t *reduced) {
    int length = line_length(site->block), shift = 5 + floor_log2(length);
    int32_t sums[MAX_RANK];
    tile->kernels->dot_rows(sums, site->set->reduction, view_border(view, site->block, transposed), site->set->rank,
                            4 * length);
    tile->kernels->narrow(reduced, sums, site->set->rank, shift);
}
