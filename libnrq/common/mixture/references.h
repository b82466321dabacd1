/* The pictures that a tile refers to, and the pixels that a motion takes from them (formats/mixture-references.md, 2
 * and 6). */
#ifndef NRQ_MIXTURE_REFERENCES_H
#define NRQ_MIXTURE_REFERENCES_H

#include "history.h"

typedef struct {
    int width, height, stride;
    int x, y;                 /* where the tile's corner lies in it */
    int age;                  /* of a frame, from 1; 0 for a sheet */
    const int16_t *planes[3]; /* NULL for a sheet, whose samples are converted as they are read */
    const Sheet *sheet;
} Reference;

typedef struct References {
    int count;
    Reference list[MAX_REFERENCES];
    const EarlierFrame *before; /* or NULL */
    int32_t gain;               /* from a sheet's samples to 1/16 level, in 1/65536 */
    int16_t weights[3][3];      /* [plane][channel], from those to planes, in 1/8192 */
    int16_t *moved;             /* laid out as a plane: what the motions fetch */
} References;

/* Sets `tile->references`. `history` is NULL unless the tile continues. */
nrq_error open_references(Tile *tile, const History *history, const Sheets *sheets);

static inline bool is_whole(Source source) { return !((source.vector.x | source.vector.y) & 3); }
static inline bool is_paired(Motion motion) { return motion.sources[1].reference; }
static inline Motion no_motion(int reference) { return (Motion){{{.reference = (int16_t)reference}}}; }

/* One with no reference, unless the cell is referred. */
static inline Motion motion_at(const Plane *luma, int x, int y) {
    int owner = luma->owners[cell_index(luma, x, y)];
    return is_referred(&luma->cells[owner]) ? luma->motions[owner] : no_motion(0);
}

/* The same in the frame before, as far as it still means anything. */
Motion motion_before(const References *references, int x, int y);

static inline int16_t *moved_at(const Tile *tile, int x, int y) {
    return tile->references->moved + y * tile->planes[0].stride + x;
}

/* Any region of one plane, with the reference's edges repeated outwards. `out` has rows of `stride`. */
void copy_region(const Tile *tile, const Reference *reference, int plane, Block region, int16_t *out, int stride);

/* The block's width is that of some shape; its height may be anything up to ROOT + 2. */
void fetch_motion(const Tile *tile, int plane, Block block, Motion motion, int16_t *out, int stride);

/* The same in place if it can be, and otherwise packed in `room`. */
Matrix view_motion(const Tile *tile, int plane, Block block, Motion motion, int16_t *room);

/* Fills all of `moved` with a plane of chroma, by the luma's motions. */
void follow_luma(const Tile *tile, int plane);

#endif
