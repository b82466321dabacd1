/* What is worked out about the references before any block is searched: where each part of the tile may lie in them. */
#ifndef NRQ_MIXTURE_LEADS_H
#define NRQ_MIXTURE_LEADS_H

#include "common/mixture/motion.h"
#include "shape_index.h"

enum { SHAPE_LEADS = 2 * SHAPE_KINDS, ROOT_SHAPES = ROOT / SHAPE_SIDE };

typedef struct {
    int16_t *luma;       /* of a sheet, converted once */
    Displacement *field; /* or NULL */
    ShapeIndex index;    /* with screen tools only */
    bool is_repeat;      /* an earlier slot holds the same frame */
} Studied;

typedef struct {
    Studied references[MAX_REFERENCES];
    ShapeIndex source;
    Source by_shape[ROOT_SHAPES][ROOT_SHAPES][SHAPE_LEADS]; /* for the current root */
    Motion by_size[SIZE_CLASSES];                           /* the best of the last block of each size */
} Leads;

/* NULL if there is no memory. Gives the tile's sheets a plane of luma. */
Leads *open_leads(Tile *tile, View source, bool simd);
void close_leads(Leads *leads);

/* Whether some square's own place in a sheet, or one nearby, is like it. In an unrelated picture, chance matches would
 * cost more in time and in flags than they save. */
bool sheets_are_alike(const Leads *leads, const Tile *tile, View source);

/* `reach` is how many links of a chain are followed. */
void find_shapes(Leads *leads, const Tile *tile, const SearchKernels *kernels, Block root, int reach);

/* Up to `room` sources for a block of the current root, without repeats. Returns their count. */
int list_leads(const Leads *leads, const Tile *tile, Block block, Source *sources, int room);

#endif
