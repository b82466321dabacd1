/* The smoothing filter for low-activity blocks (Lee and Chen, section 5). */
#include "canvas.h"
#include "cpu.h"

enum { WIDEST_REACH = 4, WINDOW = CELL + 2 * WIDEST_REACH, COUNT_SHIFT = 16 };

/* Fills a summed-area table of the low-activity pixels within `reach` of a cell: their count above their sum. */
static void accumulate(const Canvas *canvas, const uint8_t *kinds, Node cell, int reach,
                       uint32_t table[WINDOW + 1][WINDOW + 1]) {
    for (int i = 0; i < CELL + 2 * reach; i++) {
        int y = CELL * cell.row - reach + i;
        bool row_inside = y >= 0 && y < CELL * canvas->rows;
        uint32_t running = 0;
        for (int j = 0; j < CELL + 2 * reach; j++) {
            int x = CELL * cell.column - reach + j;
            if (row_inside && x >= 0 && x < CELL * canvas->columns &&
                kinds[(ptrdiff_t)(y / CELL) * canvas->columns + x / CELL] == LOW_ACTIVITY)
                running += 1u << COUNT_SHIFT | canvas->pixels[y * canvas_stride(canvas) + x];
            table[i + 1][j + 1] = table[i][j + 1] + running;
        }
    }
}

/* Eq. 7. `levels`, each at most ROOT_LEVEL, and `kinds` are [rows][columns]; `smoothed` starts as a copy of `pixels`.
 */
NRQ_PRIVATE void nrq_edge_cvq_smooth(uint8_t *pixels, const uint8_t *levels, const uint8_t *kinds, int rows,
                                     int columns, float *smoothed) {
    Canvas canvas = {pixels, rows, columns};
    uint32_t table[WINDOW + 1][WINDOW + 1] = {{0}};
    for (ptrdiff_t index = 0; index < (ptrdiff_t)rows * columns; index++) {
        if (kinds[index] != LOW_ACTIVITY) continue;
        Node cell = {(int)(index / columns), (int)(index % columns), 0};
        int reach = 1 << levels[index], side = 2 * reach + 1;
        accumulate(&canvas, kinds, cell, reach, table);
        float *at = smoothed + first_pixel(&canvas, cell);
        for (int y = 0; y < CELL; y++, at += canvas_stride(&canvas)) {
            for (int x = 0; x < CELL; x++) {
                uint32_t mask = table[y + side][x + side] - table[y][x + side] - table[y + side][x] + table[y][x];
                at[x] = (float)(mask & ((1u << COUNT_SHIFT) - 1)) / (float)(mask >> COUNT_SHIFT);
            }
        }
    }
}
