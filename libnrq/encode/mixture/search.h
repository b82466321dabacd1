/* The searches, from a root down to a block's levels. Those that take `best` replace it if they find a cheaper way.
 * `earlier` is NULL while the tree is searched; when it is written, it is the planned decision, which is tried too. */
#ifndef NRQ_MIXTURE_SEARCH_H
#define NRQ_MIXTURE_SEARCH_H

#include "target_block.h"

enum { SLOPE_CANDIDATES = 4 };

/* Writes the current root's plan, of at most MAX_NODES decisions. Leaves its cells clear. */
void search_root(Encoder *encoder, Decision *plan);

void search_leaf(Encoder *encoder, const BlockContext *context, const Decision *earlier, Leaf *leaf);
void reconstruct_leaf(Encoder *encoder, const BlockContext *context, Leaf *leaf);

void search_predicted(Encoder *encoder, const BlockContext *context, const Breadth *breadth, const Decision *earlier,
                      Leaf *best);
void search_copied(Encoder *encoder, const BlockContext *context, const Decision *earlier, Leaf *best);
void search_palette(Encoder *encoder, const BlockContext *context, Decision decision, float fixed, Leaf *best);

/* Returns whether a palette did so much better than levels that classes are not worth trying. */
bool search_referred(Encoder *encoder, const BlockContext *context, const Breadth *breadth, const Decision *earlier, Leaf *best);

/* `decision` lacks only its choice, and has cost `fixed` so far. */
void search_classes(Encoder *encoder, const BlockContext *context, TargetBlock *target_block, const Breadth *breadth,
                    Decision decision, float fixed, int earlier_choice, Leaf *best);

/* Where the source is as it was in the frame before, and that was coded well enough, aims at what was decoded then. So
 * still areas do not shimmer. The frame before must have the tile's size. */
void hold_still(Encoder *encoder);

/* The largest error, in bits, of any 8x8 pixels of a referred block, before it is mended. */
float worst_square(const Encoder *encoder, const BlockContext *context, const Leaf *leaf);

/* Up to `limit` slope codes worth trying, as keys. `flat` is the block with no slope. */
int rank_slopes(Encoder *encoder, const BlockContext *context, const TargetBlock *flat, int limit, int32_t *keys);
float slope_bits(Encoder *encoder, Block block, int code);

#endif
