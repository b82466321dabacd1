/* The plane as decoded so far, and the pixels that border a block (Lee and Chen, figs. 2 and 3).
 *
 * A cell is 4x4 pixels. A block of level 0, 1 or 2 is 1, 2 or 4 cells wide, and is named by its first cell. Blocks are
 * decoded depth first within roots of level 2, and the roots in raster order. */
#ifndef NRQ_EDGE_CVQ_CANVAS_H
#define NRQ_EDGE_CVQ_CANVAS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { CELL = 4, CELL_PIXELS = CELL * CELL, ROOT_LEVEL = 2, LEVELS = ROOT_LEVEL + 1, MOST_CODEWORDS = 1024 };
enum { LOW_ACTIVITY, VERTICAL, HORIZONTAL, DIAGONAL_45, DIAGONAL_135, KINDS, CLASSES = KINDS - 1 };
enum { LEFT = 0, ABOVE = CELL, ABOVE_RIGHT = 2 * CELL, CORNER = 3 * CELL, BORDER }; /* places in a cell's border */

typedef struct {
    uint8_t *pixels; /* [CELL * rows][CELL * columns] */
    int rows, columns;
} Canvas;

typedef struct {
    int row, column, level;
} Node;

typedef struct {
    int count, sum, lowest, highest;
} Surround;

static inline int smaller(int a, int b) { return a < b ? a : b; }

static inline int larger(int a, int b) { return a > b ? a : b; }

static inline ptrdiff_t canvas_stride(const Canvas *canvas) { return (ptrdiff_t)CELL * canvas->columns; }

static inline ptrdiff_t first_pixel(const Canvas *canvas, Node node) {
    return CELL * (node.row * canvas_stride(canvas) + node.column);
}

/* In cells, cut to the canvas. */
static inline int node_height(const Canvas *canvas, Node node) {
    return smaller(1 << node.level, canvas->rows - node.row);
}

static inline int node_width(const Canvas *canvas, Node node) {
    return smaller(1 << node.level, canvas->columns - node.column);
}

static inline void surround_add(Surround *surround, int pixel) {
    *surround = (Surround){surround->count + 1, surround->sum + pixel, smaller(surround->lowest, pixel),
                           larger(surround->highest, pixel)};
}

/* The pixels to the left of a block, above it and at the corner between them. The first block has one of mid grey. */
static inline Surround surround_of(const Canvas *canvas, Node node) {
    const uint8_t *at = canvas->pixels + first_pixel(canvas, node);
    ptrdiff_t stride = canvas_stride(canvas);
    Surround surround = {.lowest = 255};
    for (int y = 0; node.column && y < CELL * node_height(canvas, node); y++)
        surround_add(&surround, at[y * stride - 1]);
    for (int x = 0; node.row && x < CELL * node_width(canvas, node); x++) surround_add(&surround, at[x - stride]);
    if (node.row && node.column) surround_add(&surround, at[-stride - 1]);
    if (!surround.count) surround_add(&surround, 128);
    return surround;
}

static inline bool above_right_is_decoded(const Canvas *canvas, Node cell) {
    if (cell.row == 0 || cell.column + 1 == canvas->columns) return false;
    return cell.row % 4 == 0 || (cell.column % 4 != 3 && !(cell.row & cell.column & 1));
}

/* A pixel that is not decoded, or is outside the canvas, repeats the nearest one that is there. */
static inline void border_of(const Canvas *canvas, Node cell, uint8_t border[BORDER]) {
    const uint8_t *at = canvas->pixels + first_pixel(canvas, cell);
    ptrdiff_t stride = canvas_stride(canvas);
    uint8_t absent = cell.row ? at[-stride] : cell.column ? at[-1] : 128;
    for (int i = 0; i < CELL; i++) {
        border[LEFT + i] = cell.column ? at[i * stride - 1] : absent;
        border[ABOVE + i] = cell.row ? at[i - stride] : absent;
    }
    if (above_right_is_decoded(canvas, cell))
        memcpy(border + ABOVE_RIGHT, at - stride + CELL, CELL);
    else
        memset(border + ABOVE_RIGHT, border[ABOVE + CELL - 1], CELL);
    border[CORNER] = cell.row && cell.column ? at[-stride - 1] : absent;
}

static inline void paint_flat(const Canvas *canvas, Node node, int grey) {
    uint8_t *at = canvas->pixels + first_pixel(canvas, node);
    for (int y = 0; y < CELL * node_height(canvas, node); y++)
        memset(at + y * canvas_stride(canvas), grey, (size_t)(CELL * node_width(canvas, node)));
}

static inline void paint_cell(const Canvas *canvas, Node cell, const uint8_t pixels[CELL_PIXELS]) {
    uint8_t *at = canvas->pixels + first_pixel(canvas, cell);
    for (int y = 0; y < CELL; y++) memcpy(at + y * canvas_stride(canvas), pixels + CELL * y, CELL);
}

#endif
