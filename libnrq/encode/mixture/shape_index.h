/* Finds where a drawn shape, such as a glyph, appears in another picture. Keys are made of a bit for each pixel, so
 * they survive a change of colour and a little noise. */
#ifndef NRQ_MIXTURE_SHAPE_INDEX_H
#define NRQ_MIXTURE_SHAPE_INDEX_H

#include "motion_field.h"

enum { SHAPE_SIDE = 8 };

/* The keys that a place has. */
typedef enum {
    WIDE_EDGES,   /* of the sharp edges in four squares side by side */
    SQUARE_EDGES, /* in one square */
    BLOTS,        /* of what is dark in twice as long a square, seen from afar: for scans */
    SHAPE_KINDS
} ShapeKind;

typedef struct {
    View view;
    uint8_t *bits[2]; /* of edges and of blots, for each place: that of its pixel and the next seven */
    int key_bits;
    int32_t *latest;  /* [kind][key]: a place plus 1, or 0. Places count pixels row by row. */
    int32_t *earlier; /* [kind][place]: the same */
} ShapeIndex;

/* Without `chained` it only gives keys. False if there is no memory. */
bool open_shape_index(ShapeIndex *index, View view, bool chained);
void close_shape_index(ShapeIndex *index);

/* The pixels that the key of a place covers. */
static inline Block shape_extent(ShapeKind kind, int x, int y) {
    return (Block){x, y,
                   kind == SQUARE_EDGES ? SHAPE_SIDE
                   : kind == BLOTS      ? 2 * SHAPE_SIDE
                                        : 4 * SHAPE_SIDE,
                   kind == BLOTS ? 2 * SHAPE_SIDE : SHAPE_SIDE};
}

/* 0 if there is too little to see there. */
uint32_t shape_key(const ShapeIndex *index, ShapeKind kind, int x, int y);

static inline int32_t first_with_key(const ShapeIndex *index, ShapeKind kind, uint32_t key) {
    return key ? index->latest[((size_t)kind << index->key_bits) + (key >> (32 - index->key_bits))] : 0;
}

static inline int32_t next_with_key(const ShapeIndex *index, ShapeKind kind, int32_t link) {
    return index->earlier[(size_t)kind * index->view.width * index->view.height + link - 1];
}

#endif
