/* Reading a block's levels (formats/mixture.md, 8.4). This is the hottest loop, so it is not shared with the encoder.
 */
#ifndef NRQ_MIXTURE_LEVEL_READER_H
#define NRQ_MIXTURE_LEVEL_READER_H

#include "common/mixture/flags.h"

/* `seed` starts the running mean. */
void read_levels_v1(Coder *coder, const Model *model, const Bank *bank, Block block, int seed, Levels *levels);

/* What the first level, which mostly corrects the mean, and its sign took, in 1/256 bit. */
int32_t first_level_cost(const Bank *bank, Block block, int seed, const Levels *levels);

#endif
