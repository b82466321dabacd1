#include "mixture_levels.h"

int32_t first_level_cost(const Bank *bank, Block block, int seed, const Levels *levels) {
    if (!levels->count) return 0;
    int level = levels->places[0] ? 0 : level_of(levels->multiples[0]), symbol = min(level, ESCAPE_LEVEL) + 1;
    int context = first_zone(block) * ZONE_CONTEXTS + level_context(seed, 0, false);
    const uint16_t *ends = bank->level_ends + context * LEVEL_SYMBOLS;
    return (LEVEL_PRECISION + (level > 0)) * COST_OF_BIT - fixed_log2(ends[symbol] - ends[symbol - 1]);
}
