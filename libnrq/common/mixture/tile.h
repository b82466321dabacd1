/* What encoder and decoder both hold while they work through a tile (formats/mixture.md, 5). */
#ifndef NRQ_MIXTURE_TILE_H
#define NRQ_MIXTURE_TILE_H

#include "header.h"
#include "kernels.h"

enum {
    MARGIN = 8,        /* around a plane, for the filters to read */
    HEADROOM = 5,      /* more rows above it, which the Wiener filter moves it into */
    STEP_MAP_UNIT = 8, /* an entry of the step map moves the luma's step by this much */
    STEP_MAP_LIMIT = 31,
    MAX_COLOURS = 16,
    RECENT_COLOURS = 48,
    RECENT_VECTORS = 9,
    RECENT_MOTIONS = 6,
};

/* In the units of the colour matrix times a plane. */
enum { GREY_LEVEL = 2048, MID_GREY = 128 * GREY_LEVEL, WHITE = 255 * GREY_LEVEL };

/* Only a cell is ever KEPT: its block is referred, and the filters must leave it as it is. */
typedef enum { PREDICTED, PALETTE, COPIED, REFERRED, KEPT } Mode;

typedef struct {
    int16_t x, y;
} Vector;

/* A place in another picture. The vector is in quarters of a pixel. */
typedef struct {
    Vector vector;
    int16_t reference; /* from 1; 0 is none */
} Source;

/* A referred block is its first source, or the mean of both. */
typedef struct {
    Source sources[2];
} Motion;

/* What later blocks, and the filter, may know of each 4x4 pixels. */
typedef struct {
    uint8_t done, mode, width, height;
    uint8_t activity; /* log of the mean level */
    uint8_t slope_code;
    uint16_t signature, step;
    int16_t slope;
    Vector vector;
} Cell;

/* What palettes, copies and referred blocks have used lately, latest first. */
typedef struct {
    int colour_count;
    int16_t colours[RECENT_COLOURS];
    Vector vectors[RECENT_VECTORS]; /* zero where there is none yet */
    Motion motions[RECENT_MOTIONS];
} Recent;

typedef struct Plane {
    int16_t *samples; /* padded to whole roots, and by MARGIN all round */
    /* Both are padded to whole roots, and by one cell all round that is never done. A block's fields are held once, in
     * its first cell, to which all its cells point. An owner of 0 is a cell that is not done. */
    Cell *cells;
    int32_t *owners;
    Motion *motions; /* held as `cells` are, but only by the luma of a tile that refers */
    int stride, cell_stride;
    const Bank *bank;
    const struct Plane *guide; /* the finished luma, for a chroma plane */
    const int32_t *tilt;
    bool tilted; /* whether any of the tilt is not zero */
    int step, map_unit;
    int16_t start;
    Recent recent;
    Spectrum *spectrum;
} Plane;

typedef struct {
    const Model *model;
    Kernels kernels;
    Header header;
    Plane planes[3];
    int8_t *step_map; /* [rows][map_stride] */
    int map_stride;
    Spectrum spectrum;
    struct References *references; /* NULL unless the tile refers */
    void *memory;
} Tile;

/* False if there is no memory. */
bool tile_open(Tile *tile, const Model *model, const Header *header, bool simd);
void tile_close(Tile *tile);

/* Writes the finished planes out as samples. Each pixel's channels must lie side by side. */
void planes_to_pixels(const Tile *tile, const Pixels *pixels);

size_t plane_size(const Header *header);   /* in samples, with all padding */
size_t plane_origin(const Header *header); /* where pixel (0, 0) lies among them */

/* Repeats the outermost pixels over all the padding. */
void extend_edges(const Header *header, int16_t *samples, int stride);

int block_step(const Tile *tile, const Plane *plane, Block block);
void fill_cells(Plane *plane, Block block, Cell cell);
void clear_cells(Plane *plane, Block block);

static inline Cell finished_cell(Block block, Mode mode, int step, int total_level) {
    int density = (int)(((int64_t)total_level << 8) >> floor_log2(area(block)));
    return (Cell){
        .done = true,
        .mode = mode,
        .width = (uint8_t)block.width,
        .height = (uint8_t)block.height,
        .activity = (uint8_t)log16(1 + min(density, 32767)),
        .step = (uint16_t)step,
    };
}

static inline bool is_referred(const Cell *cell) { return cell->mode >= REFERRED; }

static inline bool is_outside(const Tile *tile, Block block) {
    return block.x >= tile->header.width || block.y >= tile->header.height;
}

static inline int16_t *sample_at(const Plane *plane, int x, int y) { return plane->samples + y * plane->stride + x; }

static inline int cell_index(const Plane *plane, int x, int y) {
    return ((y >> 2) + 1) * plane->cell_stride + (x >> 2) + 1;
}

static inline const Cell *cell_at(const Plane *plane, int x, int y) {
    return plane->cells + plane->owners[cell_index(plane, x, y)];
}

/* The neighbours that serve as contexts: beside the middle of the block's left and upper sides. */
static inline const Cell *left_cell(const Plane *plane, Block block) {
    return cell_at(plane, block.x - 1, block.y + block.height / 2);
}

static inline const Cell *upper_cell(const Plane *plane, Block block) {
    return cell_at(plane, block.x + block.width / 2, block.y - 1);
}

static inline const Cell *guide_cell(const Plane *plane, Block block) {
    return cell_at(plane->guide, block.x + block.width / 2, block.y + block.height / 2);
}

#endif
