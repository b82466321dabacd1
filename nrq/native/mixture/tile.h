/* What encoder and decoder both hold while they work through a tile. */
#ifndef NRQ_MIXTURE_TILE_H
#define NRQ_MIXTURE_TILE_H

#include "kernels.h"
#include "model.h"

enum {
    SAMPLE_LIMIT = 4095,     /* planes hold 1/16ths of an 8-bit level, around mid-grey */
    DIFFERENCE_LIMIT = 8191, /* of anything that enters a transform or a prediction */
    MAX_TILE_SIDE = 1024,
    MARGIN = 8,        /* around a plane, for the restoration filter to read */
    MAX_STEP = 831,    /* a step s stands for 2^(s / 64) */
    STEP_MAP_UNIT = 8, /* an entry of the step map moves the step by this much */
    STEP_MAP_LIMIT = 31,
    MAX_COLOURS = 16,
    RECENT_COLOURS = 48,
    RECENT_VECTORS = 9,
};

/* The tile's layout and its payload's header, which Python reads and writes. */
typedef struct {
    int32_t width, height, planes;
    int32_t low, high;      /* the samples that black and white stand for */
    int32_t colour[3][3];   /* [channel][plane], in 1/128 */
    int32_t steps[3];       /* by plane */
    int32_t tilt[2][BANDS]; /* added to the step, for luma and for chroma */
    int32_t lift;           /* added to every level but zero, in 1/32 step */
    int32_t max_halvings;
    int32_t map_side;     /* of the squares that share a step; 0 if the step never changes */
    int32_t screen_tools; /* whether blocks may be palettes or copies */
} Header;

typedef enum { PREDICTED, PALETTE, COPIED } Mode;

typedef struct {
    int16_t x, y;
} Vector;

/* What later blocks, and the filter, may know of each 4x4 pixels. */
typedef struct {
    uint8_t done, mode, width, height;
    uint8_t activity; /* log of the mean level */
    uint8_t slope_code;
    uint16_t signature, step;
    int16_t slope;
    Vector vector;
} Cell;

/* What palettes and copies have used lately, latest first. */
typedef struct {
    int colour_count;
    int16_t colours[RECENT_COLOURS];
    Vector vectors[RECENT_VECTORS]; /* zero where there is none yet */
} Recent;

/* Where a shape's head lies in the spectrum. Arrays of two are indexed by whether the class is transposed. */
typedef struct {
    uint16_t offsets[2][MAX_HEAD];
    int rows[2]; /* that it reaches; its columns are the other orientation's rows */
} Head;

typedef struct Plane {
    int16_t *samples; /* padded to whole roots, and by MARGIN all round */
    Cell *cells;      /* padded to whole roots, and by one cell all round that is never done */
    int stride, cell_stride;
    const Bank *bank;
    const Head *heads;
    const struct Plane *guide; /* the finished luma, for a chroma plane */
    const int32_t *tilt;
    bool tilted; /* whether any of the tilt is not zero */
    int step;
    Recent recent;
} Plane;

typedef struct {
    const Model *model;
    const Kernels *kernels;
    Header header;
    Plane planes[3];
    Head heads[2][SHAPES]; /* for luma and chroma */
    int8_t *step_map;      /* [rows][map_stride] */
    int map_stride;
    void *memory;
} Tile;

/* False if there is no memory. */
bool tile_open(Tile *tile, const Model *model, const Header *header);
void tile_close(Tile *tile);

size_t plane_size(const Header *header);   /* in samples, with all padding */
size_t plane_origin(const Header *header); /* where pixel (0, 0) lies among them */

/* Repeats the outermost pixels over all the padding. */
void extend_edges(const Header *header, int16_t *samples, int stride);

int block_step(const Tile *tile, const Plane *plane, Block block);
void fill_cells(Plane *plane, Block block, Cell cell);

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

static inline bool is_outside(const Tile *tile, Block block) {
    return block.x >= tile->header.width || block.y >= tile->header.height;
}

static inline int16_t *sample_at(const Plane *plane, int x, int y) { return plane->samples + y * plane->stride + x; }

static inline Cell *cell_at(const Plane *plane, int x, int y) {
    return plane->cells + (y >> 2) * plane->cell_stride + (x >> 2);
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
