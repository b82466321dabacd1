/* Reading and writing a block's levels. This is the decoder's hottest loop, so each direction has its own. */
#ifndef NRQ_MIXTURE_LEVEL_SYNTAX_H
#define NRQ_MIXTURE_LEVEL_SYNTAX_H

#include "flags.h"
#include "levels.h"

/* What each running mean adds to a context. No seed is above the cap either. */
typedef uint8_t MeanContexts[256 * MEAN_CAP + 1];

void tabulate_means(MeanContexts contexts);

/* `seed` starts the running mean. */
void read_levels(Coder *coder, const MeanContexts contexts, const Bank *bank, Block block, int seed, Levels *levels);

/* `counts` is NULL, or where training counts the symbols written. */
void write_levels(Coder *coder, const Bank *bank, Block block, int seed, const Levels *levels, LevelCounts *counts);

/* What the first level, which mostly corrects the mean, and its sign took, in 1/256 bit. */
int32_t first_level_cost(const Bank *bank, Block block, int seed, const Levels *levels);

#endif
