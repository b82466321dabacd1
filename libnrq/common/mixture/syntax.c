#include "syntax.h"

void code_step_map(Coder *coder, Tile *tile, Block root) {
    int side = tile->header.map_side, stride = tile->map_stride;
    for (int y = root.y; side && y < root.y + ROOT; y += side)
        for (int x = root.x; x < root.x + ROOT; x += side) {
            int8_t *entry = tile->step_map + y / side * stride + x / side;
            int left = x ? entry[-1] : y ? entry[-stride] : 0, upper = y ? entry[-stride] : left;
            int expected = (left + upper) >> 1, change = 0;
            if (!is_outside(tile, (Block){x, y, side, side})) {
                BitModel *models = coder->flags.step_change[min(abs(left - upper) / 2, 2)];
                change = code_number(coder, models, abs(*entry - expected));
                if (change && code_bits(coder, 1, *entry < expected)) change = -change;
            }
            *entry = (int8_t)clamp(expected + change, -STEP_MAP_LIMIT, STEP_MAP_LIMIT);
        }
}

/* 0, 1 or 2, as a neighbour's side is as long as ours, half as long, or shorter. */
static int finer(const Cell *neighbour, int its_side, int our_side) {
    return neighbour->done ? (its_side < our_side) + (2 * its_side < our_side) : 0;
}

/* 0, 1 or 2: for chroma, how finely the luma was cut here; for luma, how much the neighbours spent. */
static int busyness(const Plane *plane, Block block) {
    if (plane->guide) {
        const Cell *luma = guide_cell(plane, block);
        return (luma->width * luma->height < area(block)) + (4 * luma->width * luma->height < area(block));
    }
    int activity = left_cell(plane, block)->activity + upper_cell(plane, block)->activity;
    return (activity >= 112) + (activity >= 200);
}

Split code_split(Coder *coder, const Tile *tile, const Plane *plane, Block block, int halvings, Split split) {
    bool quarters = may_split(block, QUARTERS, halvings, tile->header.max_halvings);
    bool wide = may_split(block, WIDE_HALVES, halvings, tile->header.max_halvings);
    bool tall = may_split(block, TALL_HALVES, halvings, tile->header.max_halvings);
    if (!quarters && !wide && !tall) return WHOLE;

    const Cell *left = left_cell(plane, block), *upper = upper_cell(plane, block);
    int neighbours = 3 * finer(left, left->height, block.height) + finer(upper, upper->width, block.width);
    int shape = shape_of(block.width, block.height), depth = min(halvings, 2), busy = busyness(plane, block);
    BitModel *models[3];
    for (int i = 0; i < 3; i++) models[i] = &coder->flags.split[i][shape][is_tall(block)][depth][busy][neighbours];
    if (tile->references && (is_referred(left) || is_referred(upper) || !(left->done | upper->done))) {
        int finer_sides = (neighbours >= 3) + (neighbours % 3 > 0);
        int calm = plane->guide ? busy : (left->mode == KEPT) + (upper->mode == KEPT);
        for (int i = 0; i < 3; i++) models[i] = &coder->reference_flags.split[i][shape][depth > 0][finer_sides][calm];
    }

    if (!code_flag(coder, models[0], split != WHOLE)) return WHOLE;
    if (quarters && (!(wide || tall) || code_flag(coder, models[1], split == QUARTERS))) return QUARTERS;
    if (wide && tall) tall = code_flag(coder, models[2], split == TALL_HALVES);
    return tall ? TALL_HALVES : WIDE_HALVES;
}

static BitModel *referred_model(Coder *coder, const Plane *plane, Block block) {
    int neighbours = is_referred(left_cell(plane, block)) + is_referred(upper_cell(plane, block));
    bool under_referred = plane->guide && is_referred(guide_cell(plane, block));
    return &coder->reference_flags.referred[size_class(block)][neighbours][under_referred];
}

static int screen_mode(const Cell *cell) { return min(cell->mode, COPIED); }

Mode code_mode(Coder *coder, const Tile *tile, const Plane *plane, Block block, Mode mode) {
    if (tile->references && code_flag(coder, referred_model(coder, plane, block), mode == REFERRED)) return REFERRED;
    if (!tile->header.screen_tools) return PREDICTED;
    int shape = shape_of(block.width, block.height),
        luma = plane->guide ? screen_mode(guide_cell(plane, block)) : PREDICTED;
    int neighbours = 3 * screen_mode(left_cell(plane, block)) + screen_mode(upper_cell(plane, block));
    if (!code_flag(coder, &coder->flags.mode[0][shape][luma][neighbours], mode != PREDICTED)) return PREDICTED;
    return code_flag(coder, &coder->flags.mode[1][shape][luma][neighbours], mode == COPIED) ? COPIED : PALETTE;
}

int code_slope(Coder *coder, const Plane *plane, Block block, int code) {
    const Cell *left = left_cell(plane, block), *upper = upper_cell(plane, block);
    int kinds = 3 * min(left->slope_code, SENT_SLOPES) + min(upper->slope_code, SENT_SLOPES);
    if (!code_flag(coder, &coder->flags.slope_kind[0][kinds], code != NO_SLOPE)) return NO_SLOPE;
    if (!code_flag(coder, &coder->flags.slope_kind[1][kinds], code != BORDER_SLOPE)) return BORDER_SLOPE;

    int node = 1, size = max(code - SENT_SLOPES, 0) >> 1, around = left->slope + upper->slope;
    for (int bit = 3; bit >= 0; bit--)
        node = 2 * node + code_flag(coder, &coder->flags.slope_size[node], size >> bit & 1);
    bool negative = code_flag(coder, &coder->flags.slope_sign[(around >= 0) + (around > 0)], code & 1);
    return SENT_SLOPES + 2 * (node - SLOPE_SIZES) + negative;
}

int sent_slope(int code) {
    static const int8_t SIZES[SLOPE_SIZES] = {2, 4, 6, 9, 12, 15, 19, 24, 30, 37, 45, 54, 65, 79, 97, 120};
    return (code & 1 ? -1 : 1) * SIZES[(code - SENT_SLOPES) >> 1];
}
