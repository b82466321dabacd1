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

/* The other modes that might still beat a referred block. */
typedef enum { ALL_MODES, SCREEN_MODES, NO_RIVAL } Rivals;

Rivals search_referred(Encoder *encoder, const BlockContext *context, const Breadth *breadth, const Decision *earlier,
                       Leaf *best);

/* `decision` lacks only its choice, and has cost `fixed` so far. */
void search_classes(Encoder *encoder, const BlockContext *context, TargetBlock *target_block, const Breadth *breadth,
                    Decision decision, float fixed, int earlier_choice, Leaf *best);

/* Up to `limit` slope codes worth trying, as keys. `flat` is the block with no slope. */
int rank_slopes(Encoder *encoder, const BlockContext *context, const TargetBlock *flat, int limit, int32_t *keys);
float slope_bits(Encoder *encoder, Block block, int code);

#endif
