#include "level_syntax.h"

enum { SIGNS_AT_ONCE = 12, MAX_ESCAPE_BITS = 15 };

/* What a level has above ESCAPE_LEVEL: an exponential Golomb code whose order follows the running mean. */
static int code_escape(Coder *coder, int mean, int excess) {
    int bits = floor_log2(max(mean >> 9, 2)), base = 0;
    while (bits < MAX_ESCAPE_BITS && code_bits(coder, 1, excess - base >= 1 << bits)) base += 1 << bits++;
    return min(base + (int)code_bits(coder, bits, (uint32_t)(excess - base)), MAX_LEVEL - ESCAPE_LEVEL);
}

/* range_narrow for a decoder. Whether a symbol takes a byte is too random to branch on; two are rare. */
ALWAYS_INLINE void narrow_and_refill(RangeCoder *range, uint64_t start, uint64_t end) {
    uint64_t next = range->position + 4, ahead = 0, width = end - start;
    if (next < range->size) ahead = range->input[next];
    bool short_of_range = width < RANGE_FLOOR;
    range->low -= start;
    range->low = short_of_range ? range->low << 8 | ahead : range->low;
    range->range = short_of_range ? width << 8 : width;
    range->position += short_of_range;
    if (__builtin_expect(range->range < RANGE_FLOOR, 0)) {
        range_shift_in(range);
        range->range <<= 8, range->position++;
    }
}

ALWAYS_INLINE int read_symbol(RangeCoder *range, const uint16_t *ends) {
    uint64_t unit = range->range >> LEVEL_PRECISION, start = 0, end = unit * ends[0];
    int symbol = 0;
#pragma GCC unroll 4
    for (; range->low >= end; start = end, end = ++symbol < LEVEL_SYMBOLS - 1 ? unit * ends[symbol] : range->range)
        continue;
    narrow_and_refill(range, start, end);
    return symbol;
}

static void read_magnitudes(Coder *coder, const Bank *bank, Block block, int mean, Levels *levels) {
    RangeCoder range = coder->range;
    const uint16_t *zone = bank->level_ends + first_zone(block) * ZONE_CONTEXTS * LEVEL_SYMBOLS;
    int count = 0, state = 0, level = 1;
    for (int i = 0, stretch = 0, coded = coded_area(block); i < coded; i++) {
        if (i == STRETCH_ENDS[stretch]) stretch++, zone += ZONE_CONTEXTS * LEVEL_SYMBOLS;
        int symbol = read_symbol(&range, zone + level_context(mean, state, level == 0) * LEVEL_SYMBOLS);
        if (symbol == END) break;
        level = symbol - 1;
        if (level == ESCAPE_LEVEL) {
            coder->range = range;
            level += code_escape(coder, mean, 0);
            range = coder->range;
        }
        levels->places[count] = (int16_t)i, levels->multiples[count] = (int16_t)(2 * level - (state & 1));
        count += level != 0;
        mean = updated_mean(mean, level, STRETCH_RATES[stretch]);
        state = next_state(state, level);
    }
    coder->range = range;
    levels->count = count;
}

void read_levels(Coder *coder, const Bank *bank, Block block, int seed, Levels *levels) {
    read_magnitudes(coder, bank, block, seed, levels);
    for (int first = 0; first < levels->count; first += SIGNS_AT_ONCE) {
        int count = min(levels->count - first, SIGNS_AT_ONCE), signs = (int)code_bits(coder, count, 0);
        for (int i = first; i < first + count; i++, signs >>= 1) levels->multiples[i] *= (int16_t)(1 - 2 * (signs & 1));
    }
}

static void write_signs(Coder *coder, const Levels *levels) {
    for (int first = 0; first < levels->count; first += SIGNS_AT_ONCE) {
        int count = min(levels->count - first, SIGNS_AT_ONCE);
        uint32_t signs = 0;
        for (int i = 0; i < count; i++) signs |= (uint32_t)(levels->multiples[first + i] < 0) << i;
        code_bits(coder, count, signs);
    }
}

void write_levels(Coder *coder, const Bank *bank, Block block, int seed, const Levels *levels, LevelCounts *counts) {
    int mean = seed, state = 0, level = 1, symbol = !END;
    for (int i = 0, stretch = 0, written = 0; i < coded_area(block) && symbol != END; i++) {
        stretch += i == STRETCH_ENDS[stretch];
        int context = (first_zone(block) + stretch) * ZONE_CONTEXTS + level_context(mean, state, level == 0);
        bool ended = written == levels->count;
        level = !ended && levels->places[written] == i ? level_of(levels->multiples[written++]) : 0;
        symbol = ended ? END : min(level, ESCAPE_LEVEL) + 1;
        const uint16_t *ends = bank->level_ends + context * LEVEL_SYMBOLS;
        keep_shares(&coder->range, symbol ? ends[symbol - 1] : 0, ends[symbol], 1 << LEVEL_PRECISION);
        if (level >= ESCAPE_LEVEL) code_escape(coder, mean, level - ESCAPE_LEVEL);
        if (counts) counts[context][symbol]++;
        mean = updated_mean(mean, level, STRETCH_RATES[stretch]);
        state = next_state(state, level);
    }
    write_signs(coder, levels);
}

int32_t first_level_cost(const Bank *bank, Block block, int seed, const Levels *levels) {
    if (!levels->count) return 0;
    int level = levels->places[0] ? 0 : level_of(levels->multiples[0]), symbol = min(level, ESCAPE_LEVEL) + 1;
    int context = first_zone(block) * ZONE_CONTEXTS + level_context(seed, 0, false);
    const uint16_t *ends = bank->level_ends + context * LEVEL_SYMBOLS;
    return (LEVEL_PRECISION + (level > 0)) * COST_OF_BIT - fixed_log2(ends[symbol] - ends[symbol - 1]);
}
