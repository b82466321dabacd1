#include "restoration.h"

enum { ORIENTATIONS = 9, ACTIVITIES = 5, NO_EDGE = -1, MAX_ROW_PATCHES = MAX_TILE_SIDE / CELL + 1 };

/* 0 for none, or the octant of the doubled angle of the gradient, plus 1. */
ALWAYS_INLINE int orientation(const int32_t gradients[4]) {
    /* By the two signs, then by which of the two parts stands out, if either. */
    static const int8_t OCTANTS[4][3] = {{5, 1, 3}, {6, 1, 4}, {7, 2, 3}, {8, 2, 4}};
    int straight = 3 * (gradients[0] - gradients[1]), diagonal = 2 * (gradients[2] - gradients[3]);
    int standing_out = (abs(straight) > 2 * abs(diagonal)) + 2 * (abs(diagonal) > 2 * abs(straight));
    int octant = OCTANTS[2 * (straight < 0) + (diagonal < 0)][standing_out];
    return octant & -(max(abs(straight), abs(diagonal)) > gradients[0] + gradients[1]);
}

ALWAYS_INLINE int activity(const int32_t gradients[4], int step) {
    int sum = gradients[0] + gradients[1];
    return (sum >= 3 * step) + (sum >= 9 * step) + (sum >= 27 * step) + (sum >= 81 * step);
}

/* The edges that meet at the top left of `cell`: upright, level, one of four junctions, or a cross. */
ALWAYS_INLINE int edge_pattern(const Cell *cell, int cell_stride, int x, int y) {
    static const int8_t PATTERNS[16] = {NO_EDGE, 0, 0, 0, 1, 6, 6, 2, 1, 6, 6, 3, 1, 4, 5, 6};
    const Cell *left = cell - 1, *upper = cell - cell_stride;
    int upright = !(x & (cell->width - 1)) + 2 * !(x & (upper->width - 1));
    int level = !(y & (cell->height - 1)) + 2 * !(y & (left->height - 1));
    int pattern = PATTERNS[(x ? upright : 0) + (y ? 4 * level : 0)];
    return pattern == NO_EDGE || cell->mode | left->mode | upper->mode | upper[-1].mode ? NO_EDGE : pattern;
}

ALWAYS_INLINE void visit_row(const Tile *tile, const Plane *plane, int y, PatchVisitor *visit, void *context) {
    const Cell *cells = cell_at(plane, 0, y), *stepped = cell_at(plane, 0, min(y, tile->header.height - 1));
    for (int x = 0, next, width = tile->header.width; x < width + 2; x = next) {
        const Cell *cell = cells + x / CELL;
        next = x + (cell->done && y & (cell->height - 1) ? cell->width : CELL); /* no edge runs through a block */
        int pattern = edge_pattern(cell, plane->cell_stride, x, y);
        if (pattern == NO_EDGE) continue;
        Patch patch;
        int32_t gradients[4];
        int step = stepped[min(x, width - 1) / CELL].step;
        patch.x = x - 2, patch.y = y - 2, patch.shift = clamp((step >> 6) - 5, 0, 6);
        patch.step = exp2_q4(step) >> (4 + patch.shift);
        tile->kernels.load_patch(patch.differences, gradients, sample_at(plane, patch.x, patch.y), plane->stride,
                                 patch.shift);
        patch.class = (pattern * ACTIVITIES + activity(gradients, patch.step)) * ORIENTATIONS + orientation(gradients);
        visit(context, &patch);
    }
}

void visit_patches(const Tile *tile, const Plane *plane, PatchVisitor *visit, void *context) {
    for (int y = 0; y < tile->header.height + 2; y += CELL) visit_row(tile, plane, y, visit, context);
}

void patch_correction(const Tile *tile, const Plane *plane, const Patch *patch, int strength, int16_t *correction) {
    const int8_t *weights = plane->bank->filters + patch->class * FILTER_INPUTS * PATCH;
    int gain = strength * (256 / FULL_STRENGTH) << patch->shift; /* weights are in 1/128, and this is in 1/32768 */
    tile->kernels.weigh_patch(correction, patch->differences, weights, patch->step, gain);
}

/* A row's corrections, which wait until the next row has read the unfiltered pixels. */
typedef struct {
    const Tile *tile;
    const Plane *plane;
    int strength, count;
    int16_t *corners[MAX_ROW_PATCHES];
    int16_t corrections[MAX_ROW_PATCHES][PATCH];
} Pending;

ALWAYS_INLINE void add_pending(void *context, const Patch *patch) {
    Pending *row = context;
    row->corners[row->count] = sample_at(row->plane, patch->x, patch->y);
    patch_correction(row->tile, row->plane, patch, row->strength, row->corrections[row->count++]);
}

static void apply_pending(Pending *row) {
    row->tile->kernels.correct_patches(row->corners, row->corrections[0], row->count, row->plane->stride);
    row->count = 0;
}

void restore(const Tile *tile, Plane *plane, int strength) {
    if (!strength) return;
    Pending rows[2];
    for (int i = 0; i < 2; i++)
        rows[i].tile = tile, rows[i].plane = plane, rows[i].strength = strength, rows[i].count = 0;
    for (int y = 0; y < tile->header.height + 2; y += CELL) {
        visit_row(tile, plane, y, add_pending, &rows[y / CELL & 1]);
        apply_pending(&rows[~(y / CELL) & 1]);
    }
    apply_pending(&rows[0]), apply_pending(&rows[1]);
    extend_edges(&tile->header, plane->samples, plane->stride);
}
