#include "restoration.h"

/* For the top left corner of each cell of a row, the four edges that may meet there, as bits. */
static void find_edges(uint8_t *restrict edges, const int32_t *owners, int stride, int count, bool first_row) {
    for (int i = 0; i < count; i++) {
        int32_t here = owners[i], left = owners[i - 1], upper = owners[i - stride], diagonal = owners[i - stride - 1];
        int upright = (here != left && here) + 2 * (upper != diagonal && upper);
        int level = (here != upper && here) + 2 * (left != diagonal && left);
        edges[i] = (uint8_t)(upright + (first_row ? 0 : 4 * level));
    }
    edges[0] &= ~3;
}

static bool are_predicted(const Plane *plane, int x, int y) {
    return !(cell_at(plane, x, y)->mode | cell_at(plane, x - 1, y)->mode | cell_at(plane, x, y - 1)->mode |
             cell_at(plane, x - 1, y - 1)->mode);
}

/* A bit for each cell that a patch lies in, row by row. */
static int kept_corners(const Plane *plane, int x, int y) {
    int corners = 0;
    for (int i = 0; i < 4; i++) corners |= (cell_at(plane, x - 1 + i % 2, y - 1 + i / 2)->mode == KEPT) << i;
    return corners;
}

static void spare_kept_cells(const Plane *plane, int y, PatchRow *row) {
    for (int i = 0; i < row->count; i++) {
        int corners = kept_corners(plane, row->patches[i].x, y);
        for (int pixel = 0; corners && pixel < PATCH; pixel++)
            if (corners >> (pixel / 8 * 2 + pixel % 4 / 2) & 1) row->corrections[i][pixel] = 0;
    }
}

static void list_patches(const Tile *tile, const Plane *plane, int y, PatchRow *row) {
    /* Upright, level, one of four junctions, or a cross. */
    static const uint8_t PATTERNS[16] = {0, 0, 0, 0, 1, 6, 6, 2, 1, 6, 6, 3, 1, 4, 5, 6};
    const Header *header = &tile->header;
    uint8_t edges[MAX_ROW_PATCHES];
    int16_t listed[MAX_ROW_PATCHES];
    int corners = (header->width + 2 + CELL - 1) / CELL, count = 0;
    find_edges(edges, plane->owners + cell_index(plane, 0, y), plane->cell_stride, corners, y == 0);
#pragma GCC unroll 4
    for (int i = 0; i < corners; i++) listed[count] = (int16_t)i, count += edges[i] != 0;

    Patch patch = patch_of_step(plane->step), *next = row->patches;
    for (int i = 0; i < count; i++) {
        int x = listed[i] * CELL;
        if (header->screen_tools && !are_predicted(plane, x, y)) continue;
        if (tile->references && kept_corners(plane, x, y) == 15) continue;
        if (header->map_side)
            patch = patch_of_step(cell_at(plane, min(x, header->width - 1), min(y, header->height - 1))->step);
        *next++ = (Patch){(int16_t)x, patch.unit, patch.shift, PATTERNS[edges[listed[i]]]};
    }
    row->count = (int)(next - row->patches);
}

void filter_row(const Tile *tile, const Plane *plane, int y, int strength, PatchRow *row) {
    list_patches(tile, plane, y, row);
    tile->kernels.filter_patches(row, patch_row_start(plane, y), plane->stride, plane->bank->filters, strength);
    if (tile->references) spare_kept_cells(plane, y, row);
}

void restore(const Tile *tile, Plane *plane, int strength) {
    if (!strength) return;
    PatchRow rows[2];
    for (int y = 0; y < patch_rows_end(tile) + CELL; y += CELL) {
        if (y < patch_rows_end(tile)) filter_row(tile, plane, y, strength, &rows[y / CELL & 1]);
        if (y) tile->kernels.correct_patches(patch_row_start(plane, y - CELL), plane->stride, &rows[~(y / CELL) & 1]);
    }
    extend_edges(&tile->header, plane->samples, plane->stride);
}
